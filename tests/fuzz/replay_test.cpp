#include <gtest/gtest.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "base/limits.hpp"
#include "base/text_file.hpp"
#include "harness/harness.hpp"

namespace looprig::fuzz {
namespace {

namespace fs = std::filesystem;

/// A seed that is refused leads the fuzzer nowhere. But an example may lack the files beside it.
TEST(Fuzz, EachTargetAcceptsItsSeeds) {
  for (const Target& target : all_targets()) {
    int count = 0;
    std::ifstream list(target.seed_list);
    for (std::string path; std::getline(list, path);) {
      const std::string seed = base::read_bytes(path);
      if (path.starts_with(LOOPRIG_FUZZ_FOLDER)) {
        EXPECT_NO_THROW(target.function(seed)) << path;
        ++count;
      } else {
        EXPECT_NO_THROW(outcome_of(target.function, seed)) << path;
      }
    }
    EXPECT_GT(count, 0) << target.name;
  }
}

/// The extension of a finding is its outcome: `accepted`, or the code of its error.
TEST(Fuzz, EachFindingHasItsOutcome) {
  base::enlarge_stack();
  int count = 0;
  for (const fs::directory_entry& folder : fs::directory_iterator(LOOPRIG_FUZZ_FOLDER "findings")) {
    const auto target =
        std::ranges::find(all_targets(), folder.path().filename().string(), &Target::name);
    ASSERT_NE(target, all_targets().end()) << folder.path();
    for (const fs::directory_entry& finding : fs::directory_iterator(folder)) {
      SCOPED_TRACE(finding.path());
      EXPECT_EQ("." + outcome_of(target->function, base::read_bytes(finding.path())),
                finding.path().extension());
      ++count;
    }
  }
  EXPECT_GT(count, 0);
}

TEST(Fuzz, OnlyADiagnosedErrorIsARefusal) {
  EXPECT_EQ(outcome_of([](std::string_view) { throw base::Error("limit", "too much"); }, ""),
            "limit");
  EXPECT_THROW(outcome_of([](std::string_view) { throw base::Error("limit", ""); }, ""),
               std::logic_error);
  EXPECT_THROW(outcome_of([](std::string_view text) { std::ignore = text.at(1); }, ""),
               std::out_of_range);
}

TEST(Fuzz, NoInputNamesAFileBeyondTheScratchFolder) {
  EXPECT_FALSE(may_leave_folder(R"(<script src="a.js"/><a b="c/d"/>)", "src"));
  EXPECT_TRUE(may_leave_folder(R"(<script src="a.js"/><data src = '../a.js'/>)", "src"));
  EXPECT_TRUE(may_leave_folder(R"(<script src="&#47;a.js"/>)", "src"));
  EXPECT_TRUE(may_leave_folder("#include <..\\a.oil>", "include"));
}

}  // namespace
}  // namespace looprig::fuzz
