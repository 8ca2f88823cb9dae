#include <suitesparse/klu.h>

#include <algorithm>
#include <new>
#include <numeric>
#include <tuple>
#include <vector>

#include "solver/iteration_matrix.hpp"

namespace looprig::solver {
namespace {

/// KLU. Pivots are kept for as long as they stay sound, since choosing them allocates.
class SparseMatrix final : public IterationMatrix {
 public:
  SparseMatrix(std::size_t size, std::span<const Entry> pattern) : size_(static_cast<int>(size)) {
    compress(pattern);
    values_.resize(rows_.size());
    pivot_values_.resize(rows_.size());
    klu_defaults(&common_);
    symbolic_ = klu_analyze(size_, starts_.data(), rows_.data(), &common_);
    if (symbolic_ == nullptr) throw std::bad_alloc();
  }
  SparseMatrix(const SparseMatrix&) = delete;
  SparseMatrix& operator=(const SparseMatrix&) = delete;
  ~SparseMatrix() override {
    klu_free_numeric(&numeric_, &common_);
    klu_free_symbolic(&symbolic_, &common_);
  }

  bool factorise(double gamma, std::span<const double> jacobian) override {
    std::ranges::fill(values_, 0.0);
    for (std::size_t k = 0; k < jacobian.size(); ++k) values_[places_[k]] = -gamma * jacobian[k];
    for (std::size_t k = jacobian.size(); k < places_.size(); ++k) values_[places_[k]] += 1;
    if (numeric_ != nullptr && refactorise() && pivots_are_sound()) return true;
    pivot_values_ = values_;
    return choose_pivots() && refactorise();
  }

  void solve(double* values) override {
    klu_solve(symbolic_, numeric_, size_, 1, values, &common_);
  }

  /// The factors follow from the values that chose the pivots and from the latest values.
  void archive(base::StateArchive& archive) override {
    bool factorised = numeric_ != nullptr;
    archive(factorised, values_, pivot_values_);
    if (!archive.is_restoring()) return;
    klu_free_numeric(&numeric_, &common_);
    if (factorised && choose_pivots()) refactorise();
  }

 private:
  /// Builds compressed columns from the pattern and the diagonal.
  void compress(std::span<const Entry> pattern) {
    std::vector<Entry> entries(pattern.begin(), pattern.end());
    for (std::uint32_t i = 0; i < static_cast<std::uint32_t>(size_); ++i) entries.push_back({i, i});
    std::vector<std::size_t> order(entries.size());
    std::iota(order.begin(), order.end(), 0);
    const auto key = [&](std::size_t k) { return std::tie(entries[k].column, entries[k].row); };
    std::ranges::sort(order, {}, key);
    starts_.assign(size_ + 1, 0);
    places_.resize(entries.size());
    for (std::size_t i = 0; i < order.size(); ++i) {
      if (i == 0 || key(order[i]) != key(order[i - 1])) {
        rows_.push_back(static_cast<int>(entries[order[i]].row));
        ++starts_[entries[order[i]].column + 1];
      }
      places_[order[i]] = rows_.size() - 1;
    }
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  }

  bool choose_pivots() {
    klu_free_numeric(&numeric_, &common_);
    numeric_ = klu_factor(starts_.data(), rows_.data(), pivot_values_.data(), symbolic_, &common_);
    return numeric_ != nullptr;
  }

  bool refactorise() {
    return klu_refactor(starts_.data(), rows_.data(), values_.data(), symbolic_, numeric_,
                        &common_) != 0;
  }

  bool pivots_are_sound() {
    constexpr double least_reciprocal_growth = 1e-6;
    klu_rgrowth(starts_.data(), rows_.data(), values_.data(), symbolic_, numeric_, &common_);
    return common_.rgrowth > least_reciprocal_growth;
  }

  int size_;
  std::vector<int> starts_;
  std::vector<int> rows_;
  std::vector<std::size_t> places_;  ///< In `values_`, of the pattern and then of the diagonal.
  std::vector<double> values_;
  std::vector<double> pivot_values_;
  klu_common common_ = {};
  klu_symbolic* symbolic_ = nullptr;
  klu_numeric* numeric_ = nullptr;
};

}  // namespace

std::unique_ptr<IterationMatrix> make_sparse_matrix(std::size_t size,
                                                    std::span<const Entry> pattern) {
  return std::make_unique<SparseMatrix>(size, pattern);
}

}  // namespace looprig::solver
