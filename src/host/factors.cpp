#include "host/factors.hpp"

#include <algorithm>
#include <cmath>

namespace looprig::host {
namespace {

constexpr std::size_t always_dense = 48;
constexpr std::size_t largest_singular = 600;

bool suits_sparse(std::size_t size, Pattern pattern) {
  return size > always_dense && pattern.size() * 4 < size * size;
}

}  // namespace

Factors::Factors(std::size_t size, Pattern pattern) : size_(size), pattern_(pattern) {
  if (suits_sparse(size, pattern)) {
    sparse_.emplace(size, pattern);
  } else {
    dense_.emplace(size);
  }
}

std::size_t Factors::footprint(std::size_t size, Pattern pattern) {
  return suits_sparse(size, pattern) ? 8 * pattern.size() + 8 * size : size * (size + 4);
}

Factors::Status Factors::factorise(const double* entries) {
  status_ = all_finite({entries, pattern_.size()}) ? factorise_finite(entries) : Status::not_finite;
  return status_;
}

Factors::Status Factors::factorise_finite(const double* entries) {
  if (sparse_) {
    const bool factorised = sparse_->factorise(entries);
    is_sparse_ = size_ > largest_singular || (factorised && !sparse_->is_doubtful());
    if (is_sparse_) return factorised ? Status::regular : Status::unsolvable;
    if (!dense_) dense_.emplace(size_);
  }
  return dense_->factorise(pattern_, entries) ? Status::regular : Status::singular;
}

std::vector<ir::System::Entry> full_pattern(std::size_t size) {
  std::vector<ir::System::Entry> pattern;
  for (std::uint32_t row = 0; row < size; ++row) {
    for (std::uint32_t column = 0; column < size; ++column) pattern.push_back({row, column});
  }
  return pattern;
}

bool all_finite(std::span<const double> values) {
  return std::all_of(values.begin(), values.end(), [](double v) { return std::isfinite(v); });
}

}  // namespace looprig::host
