#include "modelica/connections/expandable.hpp"

#include <algorithm>
#include <map>

#include "modelica/connections/endpoints.hpp"
#include "modelica/evaluation/expressions.hpp"
#include "modelica/evaluation/known.hpp"
#include "modelica/instances/components.hpp"

namespace looprig::modelica {
namespace {

class Completion {
 public:
  explicit Completion(Session& session) : session_(session) {}

  /// Returns whether both sides exist.
  bool examine(const DeferredConnect& connect) {
    const Side a = resolve_side(connect.context(), connect.equation().left);
    const Side b = resolve_side(connect.context(), connect.equation().right);
    if (a.removed || b.removed) return true;
    if (a.lacking.empty() && b.lacking.empty()) {
      for (std::size_t i = 0; i < std::min(a.endpoints.size(), b.endpoints.size()); ++i) {
        link(a.endpoints[i], b.endpoints[i]);
      }
      return true;
    }
    request(connect.context(), a, b);
    request(connect.context(), b, a);
    return false;
  }

  /// Passes components along the links, until nothing changes. Returns whether anything did.
  bool share() {
    const std::size_t before = added_;
    for (std::size_t round = ~added_; round != added_;) {
      round = added_;
      for (std::size_t i = 0; i < links_.size(); ++i) {
        const auto [a, b] = links_[i];
        copy_components(*a, *b);
        copy_components(*b, *a);
      }
    }
    return added_ != before;
  }

  /// Adds what has been requested. An array is as large as any linked connector needs it.
  bool fulfil() {
    std::map<std::pair<const Instance*, std::string_view>, Shape> shapes;
    for (const Request& request : requests_) {
      Shape& shape = shapes[{group_of(request.connector), request.name}];
      shape.resize(request.shape.size());
      for (std::size_t k = 0; k < shape.size(); ++k)
        shape[k] = std::max(shape[k], request.shape[k]);
    }
    const std::size_t before = added_;
    for (const Request& request : requests_) {
      provide(*request.connector, request.name, *request.model,
              shapes[{group_of(request.connector), request.name}]);
    }
    requests_.clear();
    return added_ != before;
  }

  void forget_requests() { requests_.clear(); }

 private:
  struct Request {
    Instance* connector;
    std::string_view name;
    Member* model;
    Shape shape;
  };

  const Instance* group_of(const Instance* connector) {
    const auto found = groups_.find(connector);
    return found == groups_.end() ? connector : found->second = group_of(found->second);
  }

  void link(const Endpoint& a, const Endpoint& b) {
    if (a.member->is_primitive() || b.member->is_primitive()) return;
    Instance& first = a.instance();
    Instance& second = b.instance();
    if (!first.type->expandable || !second.type->expandable) {
      link_components(first, second);
    } else if (group_of(&first) != group_of(&second)) {
      const Instance* group = group_of(&first);
      groups_[group] = group_of(&second);
      links_.emplace_back(&first, &second);
      ++added_;
    }
  }

  void link_components(Instance& a, Instance& b) {
    for (Member* own : a.components) {
      Member* other = session_.classes.find(b, own->name);
      if (other == nullptr) continue;
      for (std::size_t i = 0; i < std::min(own->elements.size(), other->elements.size()); ++i) {
        link({own, i}, {other, i});
      }
    }
  }

  void copy_components(Instance& from, Instance& to) {
    for (std::size_t i = 0; i < from.components.size(); ++i) {
      Member& model = *from.components[i];
      if (model.expansion == Progress::done) provide(to, model.name, model, model.shape);
    }
    link_components(from, to);
  }

  void provide(Instance& connector, std::string_view name, Member& model, const Shape& shape) {
    Member* member = session_.classes.find(connector, name);
    if (member != nullptr && (member->is_class || member->expansion == Progress::done)) return;
    if (member != nullptr) {
      session_.classes.declare(*member);
      if (member->dimensions.size() != shape.size()) {
        fail(member->span(), "size-mismatch", "{} is connected to {} dimensions", name,
             shape.size());
      }
    } else {
      member = &session_.classes.add_component(connector, name, model);
      member->dimensions.resize(shape.size());
      if (model.variability >= Variability::parameter) {
        member->variability = model.variability;
      }
      const bool alike = shape == model.shape && !model.type->expandable;
      if (alike && (!model.is_primitive() || model.variability >= Variability::parameter)) {
        member->layers = model.layers;
      } else if (model.type->dimensions.size() <= shape.size()) {
        member->layers = model.type->layers;
        for (Layer& layer : member->layers)
          layer.skipped += shape.size() - model.type->dimensions.size();
      }
    }
    expand_as(session_, *member, shape);
    for (Instance* element : member->elements) expand_all(session_, *element);
    ++added_;
  }

  Shape shape_needed(const Context& context, const syntax::ReferencePart& part, Shape given) {
    Shape shape;
    for (const syntax::Expression& subscript : part.subscripts) {
      const bool whole = subscript.kind == syntax::Expression::Kind::colon;
      Value indices = whole ? Value{} : evaluate(context, subscript);
      session_.known->require(indices, subscript.span, "a connector's subscript");
      std::int64_t size = whole && !given.empty() ? given.front() : 0;
      for (const Expr cell : indices.cells) size = std::max(size, context.pool()[cell].payload);
      if (!whole) convert(context.pool(), indices, {Base::integer}, subscript.span);
      shape.push_back(size);
      if ((whole || !indices.is_scalar()) && !given.empty()) given.erase(given.begin());
    }
    shape.insert(shape.end(), given.begin(), given.end());
    return shape;
  }

  void request(const Context& context, const Side& side, const Side& other) {
    if (side.lacking.empty() || other.endpoints.empty()) return;
    const syntax::ReferencePart& part = side.missing.front();
    const bool is_last = side.missing.size() == 1;
    const std::size_t outer = std::min(side.shape.size(), other.shape.size());
    const Shape given = is_last ? Shape(other.shape.begin() + outer, other.shape.end()) : Shape();
    for (Instance* connector : side.lacking) {
      // A part on the way is another expandable connector.
      Member* model = is_last ? other.endpoints.front().member : connector->component;
      requests_.push_back({connector, part.name, model, shape_needed(context, part, given)});
    }
  }

  Session& session_;
  std::vector<std::pair<Instance*, Instance*>> links_;
  std::map<const Instance*, const Instance*> groups_;
  std::vector<Request> requests_;
  std::size_t added_ = 0;
};

}  // namespace

DeferredConnect::DeferredConnect(const Context& context, const syntax::Equation& equation)
    : context_(context), equation_(equation) {
  const Iterator** link = &context_.iterators;
  for (const Iterator* at = context.iterators; at != nullptr; at = at->outer) {
    *link = &iterators_.emplace_back(*at);
    link = &iterators_.back().outer;
  }
}

void complete_expandable_connectors(Session& session, const std::deque<DeferredConnect>& connects) {
  Completion completion(session);
  std::vector<const DeferredConnect*> waiting;
  waiting.reserve(connects.size());
  for (const DeferredConnect& connect : connects) waiting.push_back(&connect);
  while (true) {
    std::erase_if(waiting, [&](const DeferredConnect* one) { return completion.examine(*one); });
    if (completion.share()) {
      completion.forget_requests();
    } else if (!completion.fulfil()) {
      return;
    }
  }
}

}  // namespace looprig::modelica
