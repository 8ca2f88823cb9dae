#include "checks/junit.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <pugixml.hpp>
#include <sstream>

#include "base/xml_text.hpp"
#include "checks/probe.hpp"

namespace looprig::checks {
namespace {

using Outcome = Verdict::Outcome;

void set(pugi::xml_node node, const char* name, const std::string& text) {
  node.append_attribute(name) = base::xml_text(text).c_str();
}

struct Totals {
  std::size_t tests = 0;
  std::size_t failures = 0;
  std::size_t errors = 0;
  std::size_t skipped = 0;
  double seconds = 0;

  void add(const Suite& suite) {
    const std::size_t broken = suite.error.empty() ? 0 : 1;
    tests += suite.verdicts.size() + broken;
    failures += suite.count(Outcome::failed) + suite.count(Outcome::undecided);
    errors += broken;
    skipped += suite.count(Outcome::skipped);
    seconds += suite.seconds;
  }

  void write(pugi::xml_node node) const {
    node.append_attribute("tests") = tests;
    node.append_attribute("failures") = failures;
    node.append_attribute("errors") = errors;
    set(node, "time", fmt::format("{:.3f}", seconds));
  }
};

pugi::xml_node add_case(pugi::xml_node suite, const std::string& owner, const std::string& name) {
  pugi::xml_node node = suite.append_child("testcase");
  set(node, "name", name);
  set(node, "classname", owner);
  set(node, "time", "0");
  return node;
}

void add_outcome(pugi::xml_node node, const Verdict& verdict) {
  if (verdict.outcome == Outcome::passed) {
    node.append_child("system-out").text() = base::xml_text(verdict.message).c_str();
    return;
  }
  pugi::xml_node outcome = node.append_child(verdict.is_failure() ? "failure" : "skipped");
  set(outcome, "message", verdict.message);
  if (!verdict.is_failure()) return;
  set(outcome, "type", verdict.outcome == Outcome::failed ? "violation" : "undecided");
  std::string text = verdict.time ? "at " + time_text(*verdict.time) + ": " : "";
  text += verdict.message + '\n';
  for (const sim::Findings::Mark& mark : verdict.marks)
    text += fmt::format("{}: {} to {}\n", mark.signal, time_text(mark.from), time_text(mark.to));
  outcome.text() = base::xml_text(text).c_str();
}

void add_suite(pugi::xml_node root, const std::string& rig, const Suite& suite) {
  pugi::xml_node node = root.append_child("testsuite");
  set(node, "name", suite.name);
  Totals totals;
  totals.add(suite);
  totals.write(node);
  node.append_attribute("skipped") = totals.skipped;
  pugi::xml_node properties = node.append_child("properties");
  for (const auto* list : {&suite.properties, &suite.notes}) {
    for (const auto& [name, value] : *list) {
      const pugi::xml_node property = properties.append_child("property");
      set(property, "name", name);
      set(property, "value", value);
    }
  }
  const std::string owner = rig + "." + suite.name;
  for (const Verdict& verdict : suite.verdicts)
    add_outcome(add_case(node, owner, verdict.name), verdict);
  if (suite.error.empty()) return;
  pugi::xml_node error = add_case(node, owner, "run").append_child("error");
  set(error, "message", suite.error.substr(0, suite.error.find('\n')));
  error.text() = base::xml_text(suite.error).c_str();
}

}  // namespace

std::size_t Suite::count(Outcome outcome) const {
  return std::ranges::count(verdicts, outcome, &Verdict::outcome);
}

bool Suite::passed() const {
  return error.empty() && std::ranges::none_of(verdicts, &Verdict::is_failure);
}

std::string junit_xml(const std::string& name, const std::vector<Suite>& suites) {
  pugi::xml_document document;
  pugi::xml_node declaration = document.append_child(pugi::node_declaration);
  set(declaration, "version", "1.0");
  set(declaration, "encoding", "UTF-8");
  const pugi::xml_node root = document.append_child("testsuites");
  set(root, "name", name);
  Totals totals;
  for (const Suite& suite : suites) {
    totals.add(suite);
    add_suite(root, name, suite);
  }
  totals.write(root);
  std::ostringstream text;
  document.save(text, "  ");
  return text.str();
}

std::string outcome_text(Outcome outcome) {
  switch (outcome) {
    case Outcome::passed: return "passed";
    case Outcome::failed: return "FAILED";
    case Outcome::undecided: return "UNDECIDED";
    case Outcome::skipped: break;
  }
  return "skipped";
}

}  // namespace looprig::checks
