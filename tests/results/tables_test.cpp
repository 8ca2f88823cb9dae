#include <gtest/gtest.h>

#include <cmath>

#include "results/compare.hpp"
#include "results/table.hpp"
#include "support/error_of.hpp"

namespace looprig::results {
namespace {

using support::error_of;
using Values = std::vector<double>;

Table table(Values time, Values x) { return {"a.csv", std::move(time), {{"x", "", std::move(x)}}}; }

/// Its tube is 0.02 s to each side and 0.2 high.
Table step() { return table({0, 5, 5, 10}, {0, 0, 100, 100}); }

TEST(Compare, TheTubeHasAHeight) {
  EXPECT_TRUE(compare(table({0, 2, 8, 10}, {0, -0.19, 100.19, 100}), step()).passed());
  const Comparison outside = compare(table({0, 2, 8, 10}, {0, 0, 100.3, 100}), step());
  EXPECT_FALSE(outside.passed());
  EXPECT_NEAR(outside.signals.at(0).deviation, 1.5, 1e-9);
  EXPECT_EQ(outside.signals.at(0).time, 8);
  EXPECT_EQ(outside.signals.at(0).expected, 100);
}

TEST(Compare, TheTubeHasAWidth) {
  for (const double shift : {-0.021, -0.019, 0.019, 0.021}) {
    const Table result = table({0, 5 + shift, 5 + shift, 10}, {0, 0, 100, 100});
    EXPECT_EQ(compare(result, step()).passed(), std::abs(shift) < 0.02) << shift;
  }
}

TEST(Compare, ANarrowPeakOfTheReferenceWidensTheTubeOnlyNearIt) {
  const Table peak = table({0, 4.999, 5, 5.001, 10}, {0, 0, 1, 0, 0});
  EXPECT_TRUE(compare(table({0, 5.01, 10}, {0, 1, 0}), peak).passed());
  EXPECT_FALSE(compare(table({0, 5.01, 5.03, 10}, {0, 1, 1, 0}), peak).passed());
}

TEST(Compare, RowsInsideEventsAndAtTheEndsAreNotJudged) {
  EXPECT_TRUE(compare(table({0, 0, 5, 5, 5, 10}, {9, 9, 0, -50, 100, 9}), step()).passed());
}

TEST(Compare, AReferenceOfOneInstantIsJudgedThere) {
  EXPECT_TRUE(compare(table({0, 0}, {7, 1}), table({0, 0}, {1, 1})).passed());
  EXPECT_FALSE(compare(table({0}, {2}), table({0, 0}, {1, 1})).passed());
}

TEST(Compare, NothingPassesByBeingAbsent) {
  EXPECT_FALSE(compare(table({0, 2, 9}, {0, 0, 100}), step()).passed());
  EXPECT_FALSE(compare(table({1, 2, 10}, {0, 0, 100}), step()).passed());
  EXPECT_FALSE(compare(table({0, 10}, {0, 100}), step()).passed());
  EXPECT_FALSE(compare(table({0, 2, 10}, {0, NAN, 100}), step()).passed());
  EXPECT_FALSE(compare(step(), table({0, 5, 10}, {0, NAN, 100})).passed());
  Table renamed = step();
  renamed.signals[0].name = 'y';
  EXPECT_EQ(compare(renamed, step()).signals.at(0).fault, "is missing from the result");
  EXPECT_EQ(error_of([&] { compare(step(), step(), {.signals = {"y"}}); }).code, "unknown-signal");
}

TEST(Compare, AVcdIsJudgedBetweenItsChangesToo) {
  const Table still = parse_vcd("$var wire 1 ! x $end $enddefinitions $end #0 0! #10", "still.vcd");
  const double end = still.time.back();
  EXPECT_TRUE(compare(still, still).passed());
  const Table pulse = table({0, end / 4, end / 4, end / 2, end / 2, end}, {0, 0, 1, 1, 0, 0});
  EXPECT_EQ(compare(still, pulse).signals.at(0).rows_outside, 1);
}

TEST(Compare, NanMustStandAtTheSameTimes) {
  const auto late = [](double time, double value) {
    return table({0, 1, time, time, 9, 10}, {NAN, NAN, NAN, value, value, value});
  };
  EXPECT_TRUE(compare(late(5, 3), late(5, 3)).passed());
  EXPECT_FALSE(compare(late(6, 3), late(5, 3)).passed());
  EXPECT_FALSE(compare(late(5, 4), late(5, 3)).passed());
}

TEST(Compare, ConstantAndTinySignalsHaveATubeOfTheirOwnSize) {
  const auto passes = [](double value, double expected) {
    return compare(table({0, 1, 2}, Values(3, value)), table({0, 2}, Values(2, expected))).passed();
  };
  EXPECT_TRUE(passes(300.0001, 300));
  EXPECT_FALSE(passes(300.01, 300));
  EXPECT_FALSE(passes(2e-9, 1e-9));
  EXPECT_TRUE(passes(1e-15, 0));
}

TEST(Compare, UnitsAreConverted) {
  const Table reference = parse_csv("time,x [m]\n0,0\n2,2", "b.csv");
  EXPECT_TRUE(compare(parse_csv("TIME,X [m]\n0,0\n1,1\n2,2", "a.csv"), reference).passed());
  const Table twins = parse_csv("time,x,X\n0,0,0\n2,2,2", "b.csv");
  EXPECT_FALSE(compare(parse_csv("time,x\n0,0\n1,1\n2,2", "a.csv"), twins).passed());
  EXPECT_TRUE(compare(parse_csv("time,x [mm]\n0,0\n1,1000\n2,2000", "a.csv"), reference).passed());
  EXPECT_FALSE(compare(parse_csv("time,x [V]\n0,0\n1,1\n2,2", "a.csv"), reference).passed());
}

}  // namespace
}  // namespace looprig::results
