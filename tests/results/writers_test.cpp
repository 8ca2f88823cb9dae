#include "results/writers.hpp"

#include <gtest/gtest.h>
#include <matio.h>
#include <sys/resource.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <csignal>
#include <random>

#include "base/process.hpp"
#include "base/text_file.hpp"
#include "results/report/thinning.hpp"
#include "results/table.hpp"
#include "support/error_of.hpp"

namespace looprig::results {
namespace {

using support::error_of;
using Values = std::vector<double>;

class Writers : public ::testing::Test {
 protected:
  /// Row i has the time i and the value `values[i]`.
  std::string write(const std::string& name, const Values& values,
                    sim::Ending ending = sim::Ending::completed) {
    std::string path = folder.path() + '/' + name;
    const auto writer = make_writer(path);
    writer->begin(layout);
    for (std::size_t i = 0; i < values.size(); ++i) {
      writer->row(static_cast<double>(i), {&values[i], 1}, sim::RowKind::grid);
    }
    writer->end(ending);
    return path;
  }

  base::TemporaryFolder folder;
  sim::Layout layout = {"A",
                        {{.name = "x[1,2]", .unit = "m", .description = "Place"},
                         {.name = "'\"y'", .negated = true},
                         {.name = "k", .variability = sim::Variability::parameter}},
                        {7},
                        1,
                        0,
                        10,
                        1};
};

TEST_F(Writers, CsvQuotesNamesAndWritesShortNumbers) {
  EXPECT_EQ(base::read_bytes(write("a.CSV", {0, 0.1, 1e-20})),
            "time,\"x[1,2]\",\"'\"\"y'\",k\n0,0,0,7\n1,0.1,-0.1,7\n2,1e-20,-1e-20,7\n");
}

TEST_F(Writers, EveryDoubleReadsBackExactly) {
  std::mt19937_64 random(1);
  Values values;
  while (values.size() < 10'000) {
    if (const auto value = std::bit_cast<double>(random()); std::isfinite(value))
      values.push_back(value);
  }
  for (const char* name : {"a.csv", "a.mat"}) {
    const Table table = read_table(write(name, values));
    ASSERT_EQ(table.names(), (std::vector<std::string>{"x[1,2]", "'\"y'", "k"}));
    EXPECT_TRUE(table.signals[0].values == values);
    EXPECT_EQ(table.signals[1].values.back(), -values.back());
    EXPECT_EQ(table.signals[2].values.back(), 7);
  }
}

template <typename Element>
std::vector<Element> matio_read(const std::string& path, const char* name) {
  mat_t* file = Mat_Open(path.c_str(), MAT_ACC_RDONLY);
  matvar_t* matrix = Mat_VarRead(file, name);
  const auto* first = static_cast<const Element*>(matrix->data);
  std::vector<Element> elements(first, first + matrix->nbytes / sizeof(Element));
  Mat_VarFree(matrix);
  Mat_Close(file);
  return elements;
}

TEST_F(Writers, MatStoresAliasesAndParametersOnce) {
  const std::string path = write("a.mat", {5, 6}, sim::Ending::cancelled);
  EXPECT_EQ(matio_read<double>(path, "data_1"), (Values{0, 7, 1, 7}));
  EXPECT_EQ(matio_read<double>(path, "data_2"), (Values{0, 5, 1, 6}));
  EXPECT_EQ(matio_read<double>(path, "dataInfo"),
            (Values{0, 1, 0, -1, 2, 2, 0, -1, 2, -2, 0, -1, 1, 2, 0, 0}));
  EXPECT_EQ(read_table(path).signals.at(0).unit, "m");
}

TEST_F(Writers, ADamagedMatFileIsRefused) {
  const std::string bytes = base::read_bytes(write("a.mat", {5, 6}));
  for (std::size_t size = 0; size < bytes.size(); ++size) {
    EXPECT_EQ(error_of([&] { parse_mat(bytes.substr(0, size), "a.mat"); }).code, "bad-table");
  }
}

TEST_F(Writers, AnEarlierResultStaysUntilTheRunBegins) {
  for (const char* name : {"a.csv", "a.mat", "a.html"}) {
    const std::string path = folder.write(name, "earlier");
    make_writer(path);
    EXPECT_EQ(base::read_bytes(path), "earlier");
  }
}

TEST_F(Writers, ABadPathIsRefusedBeforeTheRun) {
  EXPECT_EQ(error_of([] { make_writer("a.xlsx"); }).code, "unknown-format");
  EXPECT_EQ(error_of([&] { make_writer(folder.path() + "/none/a.csv"); }).code, "cannot-write");
}

TEST_F(Writers, AFullDiskIsAnErrorAndLeavesWholeRows) {
  rlimit before = {};
  getrlimit(RLIMIT_FSIZE, &before);
  const rlimit small = {100'000, before.rlim_max};
  std::signal(SIGXFSZ, SIG_IGN);
  for (const std::string name : {"a.csv", "a.mat"}) {
    setrlimit(RLIMIT_FSIZE, &small);
    const std::string code = error_of([&] { write(name, Values(50'000, 0.125)); }).code;
    setrlimit(RLIMIT_FSIZE, &before);
    EXPECT_EQ(code, "cannot-write");
    const Table table = read_table(folder.path() + '/' + name);
    EXPECT_GT(table.time.size(), 1000U);
    EXPECT_EQ(table.signals.at(0).values.back(), 0.125);
  }
}

TEST_F(Writers, TheReportStandsAloneAndKeepsNamesAsText) {
  layout.name = layout.columns[0].name = layout.columns[2].description = "\"><img src=x>";
  const std::string page = base::read_text(write("a.html", {1, 2}, sim::Ending::failed));
  EXPECT_EQ(page.find("<img"), std::string::npos);
  EXPECT_EQ(page.find("<script src"), std::string::npos);
  EXPECT_NE(page.find("&#34;&#62;&#60;img src=x&#62;"), std::string::npos);
  EXPECT_NE(page.find(">failed<"), std::string::npos);
  EXPECT_NE(page.find(">AAAAAAAA8D8AAAAAAAAAQA<"), std::string::npos) << "1.0 and 2.0 in base 64";
}

TEST(Thinning, KeepsEveryPeakNearItsTimeInBoundedSpace) {
  constexpr int count = 100'000;
  Thinning rows(2, 200);
  for (int i = 0; i <= count; ++i) {
    rows.add(i, Values{i % 10'000 == 1234 ? 5.0 : i % 10'000 == 1235 ? -3.0 : 0.0, -i * 1.0});
  }
  EXPECT_LE(rows.size(), 200U);
  EXPECT_GE(rows.size(), 90U);
  Values peaks;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    EXPECT_EQ(rows.value(row, 1), -rows.time(row));
    if (rows.value(row, 0) == 0) continue;
    peaks.push_back(rows.value(row, 0));
    EXPECT_LE(std::abs(std::remainder(rows.time(row) - 1234, 10'000)), rows.slice());
  }
  ASSERT_EQ(peaks.size(), 20U);
  for (std::size_t i = 0; i < peaks.size(); ++i) EXPECT_EQ(peaks[i], i % 2 == 0 ? 5 : -3);
  EXPECT_EQ(rows.time(rows.size() - 1), count);
}

TEST(Thinning, CopesWithManyRowsAtOneInstant) {
  Thinning rows(1, 16);
  for (int i = 0; i < 1000; ++i) rows.add(i < 500 ? 0 : i, Values{i * 1.0});
  EXPECT_LE(rows.size(), 16U);
  EXPECT_EQ(rows.value(rows.size() - 1, 0), 999);
}

}  // namespace
}  // namespace looprig::results
