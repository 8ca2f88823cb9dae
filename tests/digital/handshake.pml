/* The handshake between the master, a SystemC kernel and the solver, for Spin. The kernel may
 * schedule and cancel any events, and the solver may meet a threshold at any time.
 *
 * A deadlock is an invalid end state. Each FAULT breaks one rule, and must be found. */

#ifndef FAULT
#define FAULT 0
#endif
#define STEPS_OVER_EVENTS 1 /* The next event does not bound the solver. */
#define DELIVERS_LATE 2     /* A state event is delivered for the solver's target. */
#define STAYS_SILENT 3      /* The kernel answers only if it has news. */

#define END 5
#define NEVER 255

mtype = { arrive, apply, integrate, react, quit };
chan to_kernel = [0] of { mtype, byte };  /* the time */
chan from_kernel = [0] of { byte, bit };  /* the next event; whether an output changed */
chan to_solver = [0] of { mtype, byte };  /* the target */
chan from_solver = [0] of { byte, bit };  /* the time reached; whether a guard has crossed */

byte kernel_time, solver_time;
byte due = NEVER;   /* The kernel's next timed event. */
byte crossed_at;
byte unseen;        /* State events that the kernel has not had yet. */

inline schedule() {
  if
  :: skip
  :: due = NEVER
  :: kernel_time < END -> select(due : kernel_time + 1 .. END)
  fi
}

active proctype kernel() {
  mtype command;
  byte time, deltas;
  bit changed;
  do
  :: to_kernel ? command, time ->
    if
    :: command == quit -> break
    :: else
    fi;
    assert(kernel_time <= time && time <= due); /* Time never goes back, or past an event. */
    kernel_time = time;
    assert(kernel_time == solver_time);         /* Equal clocks. */
    if
    :: command == apply ->
      assert(unseen == 1 && time == crossed_at); /* Causality; and no event is seen twice. */
      unseen = 0
    :: else
    fi;
    if
    :: due == time -> due = NEVER
    :: else
    fi;
    changed = 0;
    deltas = 0;
    do
    :: deltas < 2 -> deltas++; schedule()
    :: deltas < 2 -> deltas++; changed = 1
    :: break
    od;
    if
    :: FAULT != STAYS_SILENT || changed -> from_kernel ! due, changed
    :: else
    fi
  od
}

active proctype solver() {
  mtype command;
  byte target, chain;
  bit crossed;
  do
  :: to_solver ? command, target ->
    if
    :: command == quit -> break
    :: command == integrate ->
      assert(unseen == 0); /* No event is lost. */
      select(solver_time : solver_time + 1 .. target);
      chain = 0
    :: command == react -> chain++
    fi;
    if
    :: chain < 2 -> crossed = 1; crossed_at = solver_time; unseen = 1
    :: crossed = 0
    fi;
    from_solver ! solver_time, crossed
  od
}

active proctype master() {
  byte now, next, target;
  bit crossed, changed;
  do
  :: /* The kernel's own events come first, and then microsteps until all is settled. */
    changed = 0;
    if
    :: next <= now -> to_kernel ! arrive, now; from_kernel ? next, changed
    :: else
    fi;
    do
    :: crossed ->
      crossed = 0;
      to_kernel ! apply, (FAULT == DELIVERS_LATE -> target : now);
      from_kernel ? next, changed
    :: !crossed && changed -> changed = 0; to_solver ! react, now; from_solver ? now, crossed
    :: else -> break
    od;
    if
    :: now == END -> break
    :: else
    fi;
    target = (next < END && FAULT != STEPS_OVER_EVENTS -> next : END);
    to_solver ! integrate, target;
    from_solver ? now, crossed
  od;
  assert(unseen == 0 && due > END);
  to_kernel ! quit, 0;
  to_solver ! quit, 0
}
