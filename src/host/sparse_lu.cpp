#include "host/sparse_lu.hpp"

#include <klu.h>

#include <algorithm>
#include <numeric>

namespace looprig::host {

struct SparseLu::State {
  int size = 0;
  std::vector<int> column_starts;
  std::vector<int> rows;
  std::vector<double> values;
  std::vector<std::uint32_t> places;  ///< In `values`, of each entry of the pattern.
  klu_common common = {};
  klu_symbolic* ordering = nullptr;
  klu_numeric* factors = nullptr;

  ~State() {
    klu_free_numeric(&factors, &common);
    klu_free_symbolic(&ordering, &common);
  }
};

SparseLu::SparseLu(std::size_t size, Pattern pattern) : state_(std::make_unique<State>()) {
  State& state = *state_;
  const auto position = [&](std::uint32_t k) {
    return std::pair(pattern[k].column, pattern[k].row);
  };
  std::vector<std::uint32_t> order(pattern.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](auto a, auto b) { return position(a) < position(b); });

  state.size = static_cast<int>(size);
  state.column_starts.resize(size + 1);
  state.places.resize(pattern.size());
  for (std::size_t i = 0; i < order.size(); ++i) {
    if (i == 0 || position(order[i]) != position(order[i - 1])) {
      state.rows.push_back(static_cast<int>(pattern[order[i]].row));
      ++state.column_starts[pattern[order[i]].column + 1];
    }
    state.places[order[i]] = state.rows.size() - 1;
  }
  std::partial_sum(state.column_starts.begin(), state.column_starts.end(),
                   state.column_starts.begin());
  state.values.resize(state.rows.size());

  klu_defaults(&state.common);
  // The default of 0.001 suits nodal matrices; ours have no dominant diagonal.
  state.common.tol = 0.1;
}

SparseLu::SparseLu(SparseLu&&) noexcept = default;
SparseLu::~SparseLu() = default;

bool SparseLu::factorise(const double* entries) {
  State& state = *state_;
  if (state.ordering == nullptr) {
    state.ordering =
        klu_analyze(state.size, state.column_starts.data(), state.rows.data(), &state.common);
  }
  std::fill(state.values.begin(), state.values.end(), 0.0);
  for (std::size_t k = 0; k < state.places.size(); ++k) state.values[state.places[k]] += entries[k];
  klu_free_numeric(&state.factors, &state.common);
  state.factors = klu_factor(state.column_starts.data(), state.rows.data(), state.values.data(),
                             state.ordering, &state.common);
  return state.factors != nullptr;
}

bool SparseLu::is_doubtful() {
  klu_rcond(state_->ordering, state_->factors, &state_->common);
  return state_->common.rcond < 1e-14;
}

void SparseLu::solve(const double* right, double* solution) {
  State& state = *state_;
  if (right != solution) std::copy_n(right, state.size, solution);
  klu_solve(state.ordering, state.factors, state.size, 1, solution, &state.common);
}

}  // namespace looprig::host
