#pragma once

#include <vector>

#include "ir/program.hpp"

/// The passes behind `optimise`. Each keeps every bit that the host can see, unless it says not.
namespace looprig::ir::passes {

/// Replaces calls of short routines by their bodies.
void inline_calls(Program& program);

/// Computes each value once: folds constants and identities, shares common subexpressions,
/// forwards stored and loaded values to later loads, and drops branches that are never taken.
void number_values(Program& program);

/// Turns short branches into `select`.
void convert_branches(Program& program);

/// Removes instructions, locals, scratch cells, routines and systems that nothing visible needs.
void remove_dead_code(Program& program);

/// Changes rounding: divides by parameters through their reciprocals, and groups the factors of a
/// product that vary least.
void regroup_products(Program& program);

/// Changes rounding: takes the sines and cosines of angles that differ by steady phases, as those
/// of a polyphase system do, from one sine and one cosine.
void share_angles(Program& program);

/// Changes rounding: fuses a product with the one sum that uses it.
void fuse_multiply_adds(Program& program);

/// Moves terms that depend on parameters alone into `prepare`.
void hoist_parameter_terms(Program& program);

/// Turns many statements of one shape into a loop over arrays, so that the code of a large regular
/// model stays small, and can be vectorised.
void roll_loops(Program& program);

/// Turns a `select` into a branch where only one arm needs some costly work.
void sink_costly_arms(Program& program);

}  // namespace looprig::ir::passes
