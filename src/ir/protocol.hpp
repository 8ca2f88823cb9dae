#pragma once

#include <array>
#include <string_view>

/// The slots and routines through which a host runs a step program as a hybrid system. All exist
/// in every runnable program (arrays may be empty). The routines have no arguments and no results.
///
///     parameters, initialise (repeat while inputs change), prepare, then the first instant
///     an instant:  enter, then { react (repeat while inputs change), commit } until settled,
///     accept in between:  derivatives, guards, outputs, observe in any order; accept after each
///     step at the end:  an instant with `$terminal` set, then finish
///
/// Each routine computes what it needs from time, states, inputs and the discrete state; none
/// relies on another having just run.
namespace looprig::ir::protocol {

// Set by the host before `parameters`.
constexpr std::string_view ticks_per_second = "$ticks_per_second";  ///< real
constexpr std::string_view tolerance = "$tolerance";                ///< real, relative

// Set by the host.
constexpr std::string_view time = "$time";  ///< real, in seconds
/// integer: time in ticks from time zero. Read only when initialising and at instants.
constexpr std::string_view tick = "$tick";
constexpr std::string_view terminal = "$terminal";  ///< boolean
constexpr std::string_view homotopy = "$homotopy";  ///< real; 1 except within a nonlinear solve

// Shared.
constexpr std::string_view states = "$states";  ///< real[]; `initialise` and `commit` write them

// Set by the program.
constexpr std::string_view rates = "$rates";  ///< real[]: the derivatives of the states
constexpr std::string_view nominal =
    "$nominal";  ///< real[]: the states' scales, after `initialise`
/// real[]: each is positive after an instant has settled, and a state event is due at the first
/// tick at which one is negative. The program adds the hysteresis.
constexpr std::string_view guards = "$guards";
/// integer: the next scheduled event after `$tick`, or the largest integer. After `commit`.
constexpr std::string_view next_tick = "$next_tick";
/// integer: after `commit`, 0 if the instant has settled, or else the position in
/// `Program::signals`, plus one, of something that changed (-1 if it has no name).
constexpr std::string_view unsettled = "$unsettled";
/// real: a bound on the solver's step (for delays), or infinity. After `initialise`.
constexpr std::string_view longest_step = "$longest_step";

namespace routine {
/// Computes dependent parameters and constructs external objects. Once.
constexpr std::string_view parameters = "parameters";
/// Solves the initial system for the present inputs, and stores the outputs. Repeatable.
constexpr std::string_view initialise = "initialise";
/// Computes terms that depend on parameters alone, which passes hoist out of the other routines.
constexpr std::string_view prepare = "prepare";
constexpr std::string_view derivatives = "derivatives";  ///< Stores `$rates`.
constexpr std::string_view guards = "guards";            ///< Stores `$guards`.
constexpr std::string_view outputs = "outputs";          ///< Stores the continuous outputs.
constexpr std::string_view observe = "observe";          ///< Stores every continuous signal.
/// Notes the left limits, before any input takes its new value, and the samples that are due.
constexpr std::string_view enter = "enter";
/// Computes all discrete signals and all outputs for this microstep. Repeatable.
constexpr std::string_view react = "react";
/// Makes the last `react` the previous microstep, and performs its actions.
constexpr std::string_view commit = "commit";
/// Checks assertions and notes the history of delays, at a point that will not be taken back.
/// Empty in most programs.
constexpr std::string_view accept = "accept";
/// Raises an error that names the first equation whose value is not finite, if there is one.
constexpr std::string_view diagnose = "diagnose";
/// Destroys external objects. Once.
constexpr std::string_view finish = "finish";

inline constexpr std::array all = {parameters, initialise, prepare, derivatives, guards,
                                   outputs,    observe,    enter,   react,       commit,
                                   accept,     diagnose,   finish};
}  // namespace routine

}  // namespace looprig::ir::protocol
