#include "sim/recorder.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "sim/records_nan.hpp"

namespace looprig::sim {

Recorder::Recorder(Network& network, Layout frame, std::span<Observer* const> observers)
    : network_(&network), layout_(std::move(frame)), observers_(observers) {
  if (observers_.is_empty()) return;
  for (PartId id = 0; id < network.size(); ++id) {
    Layout own = network.part(id).layout();
    for (Column& column : own.columns) {
      const bool is_parameter = column.variability == Variability::parameter;
      column.position += is_parameter ? layout_.parameters.size() : layout_.row_size;
      column.name = network.qualified(id, column.name);
      layout_.columns.push_back(std::move(column));
    }
    for (const TextColumn& text : own.texts) {
      const auto position = static_cast<std::uint32_t>(layout_.row_size + text.position);
      layout_.texts.push_back({network.qualified(id, text.name), position, text.texts});
    }
    layout_.parameters.insert(layout_.parameters.end(), own.parameters.begin(),
                              own.parameters.end());
    if (own.row_size > 0) shares_.push_back({id, layout_.row_size, own.row_size});
    layout_.row_size += own.row_size;
    takes_nan_.resize(layout_.row_size, dynamic_cast<RecordsNan*>(&network.part(id)) != nullptr);
  }
  row_.resize(layout_.row_size);
  held_.resize(layout_.row_size);
}

void Recorder::begin() { observers_.begin(layout_); }

int Recorder::write_point(double time) {
  observe(time);
  observers_.row(time, row_, RowKind::grid);
  return 1;
}

/// A model need not have values just beyond a threshold, where its left limits are taken.
void Recorder::hold() {
  holds_ = std::ranges::all_of(shares_, [&](const Share& share) {
    return network_->part(share.part).observe(std::span(held_).subspan(share.first, share.size));
  });
}

int Recorder::write_instant(double time, bool always) {
  observe(time);
  bool changed = false;
  for (std::size_t i = 0; holds_ && i < row_.size(); ++i) {
    if (std::isnan(held_[i]) && (!takes_nan_[i] || std::isnan(row_[i]))) {
      held_[i] = row_[i];
    } else if (held_[i] != row_[i]) {
      changed = true;
    }
  }
  if (changed) {
    observers_.row(time, held_, RowKind::before_event);
    observers_.row(time, row_, RowKind::after_event);
    return 2;
  }
  if (!always && holds_) return 0;
  observers_.row(time, row_, RowKind::grid);
  return 1;
}

void Recorder::observe(double time) {
  for (const Share& share : shares_) {
    if (!network_->part(share.part).observe(std::span(row_).subspan(share.first, share.size))) {
      throw network_->failure(share.part, time);
    }
  }
  if (!std::ranges::all_of(row_, [](double value) { return std::isfinite(value); })) {
    check_finite(time);
  }
}

void Recorder::check_finite(double time) const {
  std::size_t place = 0;
  while (place < row_.size() && (takes_nan_[place] || std::isfinite(row_[place]))) ++place;
  if (place == row_.size()) return;
  for (PartId id = 0; id < network_->size(); ++id) {
    if (const auto cause = network_->part(id).diagnose()) throw network_->blame(id, *cause, time);
  }
  for (const Column& column : layout_.columns) {
    if (column.variability == Variability::parameter || takes_nan_[column.position] ||
        !std::isnan(row_[column.position]))
      continue;
    throw base::Error("not-finite",
                      "at " + base::format_seconds(time) + ": " + column.name + " is not a number")
        .during_run();
  }
}

void Recorder::end(Ending ending) {
  for (PartId id = 0; id < network_->size() && observers_.is_open(); ++id) {
    Findings findings = network_->part(id).findings();
    if (findings.empty()) continue;
    findings.part = network_->name(id);
    observers_.note(findings);
  }
  observers_.end(ending);
}

}  // namespace looprig::sim
