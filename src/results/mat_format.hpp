#pragma once

#include <bit>
#include <cstdint>

/// MAT version 4: a sequence of matrices, each a header, a name and the elements column by column.
/// It is handled here, not by matio, which cannot append to such a matrix and whose HDF5 would be
/// loaded at every start.
namespace looprig::results::mat {

static_assert(std::endian::native == std::endian::little);

/// The tens give the kind of element, and a final 1 marks text.
enum Type : std::int32_t { float64 = 0, float32 = 10, int32 = 20, text = 51 };

struct Header {
  std::int32_t type = float64;
  std::int32_t rows = 0;
  std::int32_t columns = 0;
  std::int32_t imaginary = 0;
  std::int32_t name_length = 0;  ///< With the terminating zero.
};

}  // namespace looprig::results::mat
