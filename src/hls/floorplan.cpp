#include "hls/floorplan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <nlohmann/json.hpp>
#include <random>
#include <vector>

namespace looprig::hls {
namespace {

using Json = nlohmann::json;
using Matrix = std::vector<std::vector<float>>;

struct Site {
  int x = 0;
  int y = 0;
  int index = 0;  ///< Within its block of four.
};

std::vector<Site> all_sites() {
  std::vector<Site> sites;
  for (const int y : {10, 34, 58}) {
    for (int block = 0; block < 13; ++block) {
      const int x = 4 + 9 * block + (block < 7 ? 0 : 2);
      for (const int index : {0, 1, 4, 5}) sites.push_back({x + index, y, index});
    }
  }
  return sites;
}

float squared_distance(const Site& a, const Site& b) {
  return static_cast<float>((a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y));
}

/// Cells and then nets, with an edge for each pin.
std::vector<std::vector<int>> pin_graph(const std::vector<Json*>& cells) {
  std::map<int, std::vector<int>> nets;
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    for (const Json& bits : cells[cell]->at("connections")) {
      for (const Json& bit : bits) {
        if (bit.is_number()) nets[bit.get<int>()].push_back(static_cast<int>(cell));
      }
    }
  }
  // Clocks, enables and selects go everywhere, whatever the placement.
  constexpr std::size_t most_pins = 24;
  std::vector<std::vector<int>> neighbours(cells.size());
  for (auto& [number, pins] : nets) {
    if (pins.size() < 2 || pins.size() > most_pins) continue;
    for (const int cell : pins) neighbours[cell].push_back(static_cast<int>(neighbours.size()));
    neighbours.push_back(std::move(pins));
  }
  return neighbours;
}

/// If every edge is a spring and the other nodes are free to move, the first `count` nodes pull on
/// one another as if springs of these strengths joined them directly.
Matrix attractions(const std::vector<std::vector<int>>& neighbours, std::size_t count) {
  // How far each node follows each of the fixed ones, by Gauss-Seidel sweeps. Starting from zero
  // would make subnormal numbers, which are slow.
  Matrix follows(neighbours.size(), std::vector<float>(count, 1e-9F));
  for (std::size_t fixed = 0; fixed < count; ++fixed) follows[fixed][fixed] = 1;
  const auto pull_on = [&](std::size_t node) {
    std::vector<float> pull(count);
    for (const int other : neighbours[node]) {
      std::transform(pull.begin(), pull.end(), follows[other].begin(), pull.begin(), std::plus());
    }
    return pull;
  };
  constexpr int sweeps = 30;
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    for (std::size_t node = count; node < neighbours.size(); ++node) {
      if (neighbours[node].empty()) continue;
      follows[node] = pull_on(node);
      const float share = 1.0F / static_cast<float>(neighbours[node].size());
      for (float& part : follows[node]) part *= share;
    }
  }
  Matrix springs;
  for (std::size_t fixed = 0; fixed < count; ++fixed) springs.push_back(pull_on(fixed));
  for (std::size_t a = 0; a < count; ++a) {
    for (std::size_t b = 0; b < a; ++b) springs[a][b] = springs[b][a] += springs[a][b];
  }
  return springs;
}

/// An order of the sites whose first ones give the springs little energy, by simulated annealing.
std::vector<Site> anneal(const Matrix& springs, std::vector<Site> sites, int seed) {
  const std::size_t count = springs.size();
  constexpr Site centre{61, 34};
  constexpr float pull_to_centre = 0.2F;
  const auto gain_of_move = [&](std::size_t moved, std::size_t to) {
    if (moved >= count) return 0.0F;
    const auto nearer = [&](const Site& site) {
      return squared_distance(sites[moved], site) - squared_distance(sites[to], site);
    };
    float gain = pull_to_centre * nearer(centre);
    for (std::size_t other = 0; other < count; ++other) {
      if (other != moved && other != to) gain += springs[moved][other] * nearer(sites[other]);
    }
    return gain;
  };
  std::mt19937 random(seed);
  constexpr double hottest = 3e4;
  constexpr double coldest = 10;
  const std::size_t moves = 4000 * count;
  for (std::size_t move = 0; move < moves; ++move) {
    const double progress = static_cast<double>(move) / static_cast<double>(moves);
    const double temperature = hottest * std::pow(coldest / hottest, progress);
    const std::size_t a = random() % count;
    const std::size_t b = random() % sites.size();
    const double chance = (static_cast<double>(random()) + 1) / 0x1p32;
    if (gain_of_move(a, b) + gain_of_move(b, a) > temperature * std::log(chance)) {
      std::swap(sites[a], sites[b]);
    }
  }
  return sites;
}

}  // namespace

std::string with_placed_multipliers(const std::string& netlist, const std::string& top, int seed) {
  Json design = Json::parse(netlist);
  std::vector<Json*> cells;
  for (Json& cell : design.at("modules").at(top).at("cells")) cells.push_back(&cell);
  const auto count = static_cast<std::size_t>(
      std::stable_partition(cells.begin(), cells.end(),
                            [](const Json* cell) { return cell->at("type") == "MULT18X18D"; }) -
      cells.begin());
  std::vector<Site> sites = all_sites();
  if (count == 0 || count > sites.size()) return netlist;
  sites = anneal(attractions(pin_graph(cells), count), std::move(sites), seed);
  for (std::size_t at = 0; at < count; ++at) {
    (*cells[at])["attributes"]["BEL"] =
        fmt::format("X{}/Y{}/MULT18_{}", sites[at].x, sites[at].y, sites[at].index);
  }
  return design.dump();
}

}  // namespace looprig::hls
