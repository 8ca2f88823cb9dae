#include "modelica/flatten.hpp"

#include <pthread.h>
#include <sys/resource.h>

#include <algorithm>
#include <exception>
#include <functional>
#include <memory>

#include "modelica/checks/connections.hpp"
#include "modelica/checks/flat_model.hpp"
#include "modelica/connections/connections.hpp"
#include "modelica/evaluation/expressions.hpp"
#include "modelica/evaluation/known.hpp"
#include "modelica/functions/functions.hpp"
#include "modelica/instances/components.hpp"
#include "modelica/instances/variables.hpp"
#include "modelica/overrides.hpp"
#include "modelica/sections/algorithms.hpp"
#include "modelica/sections/equations.hpp"
#include "modelica/selection.hpp"
#include "modelica/units/inference.hpp"

namespace looprig::modelica {
namespace {

/// Evaluation recurses along chains of bindings and calls, which can be as long as the model.
/// Only the pages that are touched take memory.
void run_on_large_stack(const std::function<void()>& task) {
  rlimit addresses = {RLIM_INFINITY, RLIM_INFINITY};
  getrlimit(RLIMIT_AS, &addresses);
  // Under a cap on addresses even untouched pages count, and the model needs most.
  const std::size_t stack_size = std::min<rlim_t>(rlim_t{512} << 20U, addresses.rlim_cur / 7);
  struct Job {
    const std::function<void()>& task;
    std::exception_ptr failure;
  } job{task, nullptr};
  const auto start = [](void* argument) -> void* {
    Job& own = *static_cast<Job*>(argument);
    try {
      own.task();
    } catch (...) {
      own.failure = std::current_exception();
    }
    return nullptr;
  };
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, stack_size);
  pthread_t thread{};
  if (pthread_create(&thread, &attributes, start, &job) == 0) {
    pthread_join(thread, nullptr);
  } else {
    start(&job);
  }
  pthread_attr_destroy(&attributes);
  if (job.failure) std::rethrow_exception(job.failure);
}

/// Leaves a quarter of this thread's stack for the expression that is under way.
std::uintptr_t stack_floor() {
  pthread_attr_t attributes;
  if (pthread_getattr_np(pthread_self(), &attributes) != 0) return 0;
  void* lowest = nullptr;
  std::size_t size = 0;
  pthread_attr_getstack(&attributes, &lowest, &size);
  pthread_attr_destroy(&attributes);
  return reinterpret_cast<std::uintptr_t>(lowest) + size / 4;
}

void read_experiment(Session& session, const syntax::Class& definition, Scope& scope) {
  const syntax::Modification* annotation = definition.annotation.find("experiment");
  if (annotation == nullptr) return;
  const auto read = [&](std::string_view name, std::optional<double>& setting) {
    const syntax::Expression* given = annotation->find_value(name);
    if (given == nullptr) return;
    const Expr value = evaluate_scalar(Context::of(session, &scope), *given, Base::real);
    setting = session.model.pool.number(session.known->require(value, given->span, name));
  };
  equations::Experiment& experiment = session.model.experiment;
  read("StartTime", experiment.start);
  read("StopTime", experiment.stop);
  read("Interval", experiment.interval);
  read("Tolerance", experiment.tolerance);
}

/// A model without an experiment of its own takes that of its base.
void read_experiment(Session& session, Instance& model) {
  for_each_scope(*model.root, [&](Scope& scope) {
    if (scope.definition->annotation.find("experiment") != nullptr) session.model.experiment = {};
    read_experiment(session, *scope.definition, scope);
  });
  if (model.type->base != nullptr) read_experiment(session, *model.type->definition, *model.root);
}

void add_destructors(Session& session, const Member& member) {
  if (!member.variables.type.is(Base::object)) return;
  const auto destructor = session.functions->destructor_of(*member.type, member.span());
  for (const Expr cell : member.variables.cells) {
    session.model.variables[session.model.pool.variable_of(cell)].destructor = destructor;
  }
}

/// The lists of instances and variables may grow while they are walked. Returns how many
/// of the first equations come from connections.
std::size_t translate(Session& session, Instance& model) {
  expand_all(session, model);
  for (std::size_t i = 0; i < session.instances.size(); ++i) {
    Instance& instance = *session.instances[i];
    if (instance.type->connector) check_connector(instance);
    within(instance, [&] { read_connections(session, instance); });
  }
  session.connections->finish();
  const std::size_t connections = session.model.equations.size();
  Algorithms algorithms(session);
  std::size_t defined = 0;
  for (std::size_t i = 0; i <= session.instances.size(); ++i) {
    for (; defined < session.primitives.size(); ++defined) {
      Member& member = *session.primitives[defined];
      within(*member.owner, [&] { define_variables(session, member); });
      add_destructors(session, member);
    }
    if (i == session.instances.size()) break;
    Instance& instance = *session.instances[i];
    within(instance, [&] {
      add_equations(session, instance);
      algorithms.add(instance);
    });
  }
  algorithms.finish();
  check_flat_model(session);
  read_experiment(session, model);
  std::vector<equations::Action>& actions = session.model.actions;
  actions.insert(actions.begin(), session.effects.actions.begin(), session.effects.actions.end());
  return connections;
}

/// Sees the session once it is complete, and the number of the equations of connections.
using Inspection = std::function<void(Session&, std::size_t)>;

equations::Model flatten_here(const Request& request, const base::Reporter& warn,
                              const Inspection& inspect = {}) {
  const auto loader =
      std::make_shared<syntax::Loader>(syntax::library_roots(request.libraries), warn);
  Classes classes(*loader, warn);
  Class& type = select_model(classes, *loader, request);
  Session session{*loader, classes, warn};
  session.stack_floor = stack_floor();
  session.model.pool.trace(request.provenance);
  Known known(session);
  Functions functions(session);
  Connections connections(session);
  session.known = &known;
  session.functions = &functions;
  session.connections = &connections;
  session.model.name = Classes::full_name(type);
  session.model.span = type.definition->span;
  // The loader owns the files, so they are kept through it.
  session.model.sources.emplace_back(loader, session.model.span.file);

  Overrides overrides(session, request.overrides);
  Instance& model = overrides.instantiate(type);
  const std::size_t connected = translate(session, model);
  overrides.check_used(model);
  if (inspect) inspect(session, connected);
  return std::move(session.model);
}

}  // namespace

equations::Model flatten(const Request& request, const base::Reporter& warn) {
  equations::Model model;
  run_on_large_stack([&] { model = flatten_here(request, warn); });
  return model;
}

std::vector<InferredUnit> check_units(const Request& request, const base::Reporter& warn) {
  std::vector<InferredUnit> inferred;
  run_on_large_stack([&] {
    flatten_here(request, {}, [&](Session& session, std::size_t connections) {
      inferred = units::check(session, connections, warn);
    });
  });
  return inferred;
}

}  // namespace looprig::modelica
