#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "base/table/reader.hpp"
#include "support/error_of.hpp"

namespace looprig::base::table {
namespace {

using support::error_of;
using Values = std::vector<double>;

const Column& column_named(const Contents& contents, const std::string& name) {
  return contents.columns.at(std::ranges::find(contents.columns, name, &Column::name) -
                             contents.columns.begin());
}

void expect_clean_values(const std::string& text, const std::string& unit = {}) {
  SCOPED_TRACE(text);
  try {
    const Contents contents = read(text, "a.csv");
    EXPECT_EQ(contents.time, (Values{0, 0.009}));
    EXPECT_EQ(column_named(contents, "u").values, (Values{1.5, -2}));
    EXPECT_EQ(column_named(contents, "u").unit, unit);
  } catch (const std::exception& error) {
    ADD_FAILURE() << error.what();
  }
}

TEST(TextTable, ReadsDelimitersAndNumbersAsPeopleSaveThem) {
  for (const char* text :
       {"time,u\n0,1.5\n0.009,-2", "\"time\",\"u\",\n\"0\",\"1.5\",\n\n,,\n9e-3,-2,\n",
        "sep=;\nTime;u\n0;1,5\n0,009;−2\n", "time,u\n0,\"1,5\"\n\"0,009\",-2\n",
        "  time   u\n  0    1.5\n 0.009  -2 \n", "time, u\n0, 1.5D0\n9E−03, -2\n",
        "time,u\n0 sec,1.5\n0.009 sec,-2\n", "time;u\n00:00:00;1,5\n00:00:00,009;-2\n",
        "'time','u'\n0,1.5\n0.009,-2\n", "time;u;note, if any\n0;1,5;a\n0,009;-2;b\n",
        "time;u;a, b, c\n0,0;1,5;a\n0,009;-2;b\n", "“time”,“u”\n0,1.5\n0.009,-2\n"}) {
    expect_clean_values(text);
  }
}

TEST(TextTable, FindsTheNamesAmongTitlesAndComments) {
  for (const char* text :
       {"Bench 3, Monday\n\n# a note, \"\nt\tu\n0\t+1.5\n.009\t-2\n", "# time u\n0 1.5\n0.009 -2\n",
        "% From MATLAB\n% time u\n0 1.5\n// a note\n0.009 -2\n", "Run\n3\ntime,u\n0,1.5\n0.009,-2",
        "```csv\ntime,u\n0,1.5\n0.009,-2\n```\n", "Time,10:32:11\nRate,111\nx,u\n0,1.5\n0.009,-2",
        "X_Dimension\tTime\nX0\t0.0\n***End***\nX_Value\tu\tComment\n0\t1.5\n0.009\t-2\n",
        "Inputs,\ntime,u\n0,1.5\n0.009,-2\n"}) {
    expect_clean_values(text);
  }
}

TEST(TextTable, FindsTheTimeAmongTheColumns) {
  for (const char* text :
       {"u , time [ms]\n1.5 , 0\n-2 , 9\n", ",time,u\n0,0,1.5\n1,0.009,-2\n",
        "u,t\n1.5,0\n-2,0.009", "index,t_ms,u\n0,0,1.5\n1,9,-2", "#,time,u\n1,0,1.5\n2,0.009,-2",
        "Sample;Zeit [ms];u\n1;0;1,5\n2;9;-2", "Time,u,time\n0,1.5,0\n9,-2,0.009",
        "Date,time,u\n2024-01-31,0,1.5\n2024-01-31,0.009,-2", "时间,T_s,u\n0,1,1.5\n0.009,2,-2",
        "note,time,u\nstart,0,1.5\n,0.009,-2"}) {
    expect_clean_values(text);
  }
  EXPECT_EQ(read("u,v\n0,1", "a.csv").presumed_time, "u");
  EXPECT_EQ(read("t,v\n0,1", "a.csv").presumed_time, "");
}

TEST(TextTable, NeverMissesTheUnitOfTheTime) {
  for (const std::string heading :
       {"time [ms]", "Time(milliseconds)", "TIME [MS]", "time [ ms ]", "time\u00A0[ms]", "time/ms",
        "time_ms", "t_ms", "timeMs", "time_mS", "Time in ms", "time ms", "time {ms}", "ms",
        "millis", "Time..ms.", "\"time\n[ms]\"", "时间 [ms]"}) {
    expect_clean_values(heading + ",u\n0,1.5\n9,-2\n");
  }
}

TEST(TextTable, ReadsUnitsWhereverTheyStand) {
  for (const std::string top :
       {"time;u\nms;V", "time;u\n[ms];[V]", "x-axis;u\nmilliseconds;Volt", "x;u\nms;V",
        "ms;V\ntime;u", "time;u\n# ms;V", "#time;u\n#ms;V", "time/ms;u/V", "t in ms;u in V",
        "time, ms;u, V", "time (ms);u (Volts)", "time;u\nClock;Battery\nms;V\n;mean"}) {
    expect_clean_values(top + "\n0;1,5\n9;-2\n", "V");
  }
  expect_clean_values("time [ms] u [V]\n0 1.5\n9 -2\n", "V");
  expect_clean_values("t,u,on\nms,t,bool\n0,1.5,1\n9,-2,0\n", "t");
  expect_clean_values("u,time\n%,ms\n1.5,0\n-2,9\n", "%");
}

TEST(TextTable, TellsUnitsFromNames) {
  const Contents contents =
      read("time,x[1],der(s),w [RPM],u(V),on,a/m,'b',c [J/(kg.K)]\n0,1,2,3,4,WAHR,5,6,7", "a.csv");
  Values values;
  for (const char* name : {"x[1]", "der(s)", "w", "u", "on", "a/m", "'b'", "c"})
    values.push_back(column_named(contents, name).values.at(0));
  EXPECT_EQ(values, (Values{1, 2, 3, 4, 1, 5, 6, 7}));
  EXPECT_EQ(column_named(contents, "w").unit, "rpm");
}

TEST(TextTable, ReadsThousandsWhereTheFileShowsThem) {
  for (const char* rows :
       {"1.234\n1;1.234,5\n2;-1.000.000", "1,234\n1;1,234.5\n2;-1,000,000",
        "1\u00A0234\n1;1 234,5\n2;-1\u202F000\u202F000", "1'234\n1;1'234.5\n2;-1’000’000"}) {
    EXPECT_EQ(read(std::string("time;u\n0;") + rows, "a.csv").columns.at(0).values,
              (Values{1234, 1234.5, -1e6}));
  }
  for (const char* text : {"time,u\n0,1.234", "time;u\n0;1,234", "time;u\n0;1.234\n0.5;1"})
    EXPECT_EQ(read(text, "a.csv").columns.at(0).values.at(0), 1.234) << text;
}

TEST(TextTable, AColumnOfRemarksIsNoObstacle) {
  const Contents contents = read("time,u,note\n0,1\n1,2,émis\n2,3,3rd try", "a.csv");
  EXPECT_EQ(column_named(contents, "u").values, (Values{1, 2, 3}));
  EXPECT_TRUE(std::isnan(column_named(contents, "note").values.at(1)));
}

TEST(TextTable, RefusesWhatItWouldHaveToGuess) {
  struct Case {
    const char* text;
    int line;
    const char* cause;
  };
  for (const Case& each : {Case{"", 0, "empty"},
                           {"time,u\n", 1, "no rows"},
                           {"0,1\n1,2\n", 1, "no names"},
                           {"time,u,v\n0,,1\n1,2,3\n", 2, "u is missing"},
                           {"time,u\n0,1\n1\n", 3, "u is missing"},
                           {"time,u\n,1\n1,2\n", 2, "time is missing"},
                           {"time,u\n0,1\n#DIV/0!,2\n", 3, "not a number"},
                           {"time,u\n0,1\n1,2,5\n", 3, "3 values"},
                           {"time,u\n0,1\n1,n/a\n", 3, "not a number"},
                           {"time,u\n0,50%\n", 2, "not a number"},
                           {"time,u\nstart,1\n1,2\n", 2, "not a number"},
                           {"t,u\n#N/A,1\n1,2\n", 2, "not a number"},
                           {"x,u\n#N/A,1\n1,2\n", 2, "not a number"},
                           {"time,u\n1,1\n0,2\n", 3, "goes back"},
                           {"time,u\n0,1\nnan,2\n", 3, "finite"},
                           {"time,u\n0,\"1,234\"\n", 2, "thousands"},
                           {"time;u\n0;1.500\n", 2, "thousands"},
                           {"time;u\n0,5;1.234\n", 2, "thousands"},
                           {"time;u\n0,5;1.25\n", 2, "both"},
                           {"time [V],u\n0,1\n", 1, "unit of time"},
                           {"time_10ms,u\n0,1\n", 1, "unit of time"},
                           {"time,u [mV]\ns,V\n0,1\n", 2, "by its heading"},
                           {"time,u\nticks,V\n0,1\n", 1, "unit of time"},
                           {"time,u\n0 ms,1\n1 s,2\n", 3, "not written as"},
                           {"time,u\n0 ms,1\n1,2\n", 3, "not written as"},
                           {"time,u\n10:00:00,1\n", 2, "time of day"},
                           {"time,u\n2024-01-31 10:00,1\n", 2, "date"},
                           {"Sample,u\n1,1\n", 1, "counts the rows"},
                           {"time,u,u\n0,1,2\n", 1, "two different columns"}}) {
    SCOPED_TRACE(each.text);
    const Diagnostic fault = error_of([&] { read(each.text, "a.csv"); });
    EXPECT_EQ(fault.code, "bad-table");
    EXPECT_EQ(fault.place.line, each.line);
    EXPECT_NE(fault.message.find(each.cause), std::string::npos) << fault.message;
  }
}

}  // namespace
}  // namespace looprig::base::table
