#include "foreign/image_types.hpp"

#include <dwarf.h>

#include <algorithm>
#include <charconv>
#include <set>

namespace looprig::foreign {
namespace {

std::vector<Dwarf_Die> children(Dwarf_Die parent) {
  std::vector<Dwarf_Die> all;
  Dwarf_Die child = {};
  for (int end = dwarf_child(&parent, &child); end == 0; end = dwarf_siblingof(&child, &child)) {
    all.push_back(child);
  }
  return all;
}

std::optional<Dwarf_Die> reference(Dwarf_Die die, unsigned name) {
  Dwarf_Attribute attribute = {};
  Dwarf_Die target = {};
  if (dwarf_formref_die(dwarf_attr_integrate(&die, name, &attribute), &target) == nullptr)
    return {};
  return target;
}

std::optional<std::uint64_t> number(Dwarf_Die die, unsigned name) {
  Dwarf_Attribute attribute = {};
  Dwarf_Word value = 0;
  if (dwarf_formudata(dwarf_attr_integrate(&die, name, &attribute), &value) != 0) return {};
  return value;
}

std::string name_of(Dwarf_Die die) {
  const char* name = dwarf_diename(&die);
  return name != nullptr ? name : "";
}

/// Nothing for what the optimiser has removed, split or kept in a register.
std::optional<std::uint64_t> address_of(Dwarf_Die die) {
  Dwarf_Attribute attribute = {};
  Dwarf_Op* steps = nullptr;
  std::size_t count = 0;
  if (dwarf_getlocation(dwarf_attr(&die, DW_AT_location, &attribute), &steps, &count) != 0 ||
      count != 1) {
    return {};
  }
  if (steps->atom == DW_OP_addr) return steps->number;
  Dwarf_Attribute entry = {};
  Dwarf_Addr address = 0;
  if (steps->atom != DW_OP_addrx || dwarf_getlocation_attr(&attribute, steps, &entry) != 0 ||
      dwarf_formaddr(&entry, &address) != 0) {
    return {};
  }
  return address;
}

bool is_aggregate(int tag) {
  return tag == DW_TAG_structure_type || tag == DW_TAG_class_type || tag == DW_TAG_union_type;
}

/// What a type refers to, without its qualifiers and other names.
std::optional<Dwarf_Die> bare_inner(Dwarf_Die die) {
  std::optional<Dwarf_Die> inner = reference(die, DW_AT_type);
  return inner && dwarf_peel_type(&*inner, &*inner) == 0 ? inner : std::nullopt;
}

Image::Pointer describe_pointer(Dwarf_Die type, std::uint64_t address) {
  for (const Dwarf_Die& member : children(bare_inner(type).value_or(type))) {
    std::optional<Dwarf_Die> holder = bare_inner(member);
    const int tag = holder ? dwarf_tag(&*holder) : 0;
    if (tag != DW_TAG_array_type && tag != DW_TAG_pointer_type) continue;
    if (name_of(bare_inner(*holder).value_or(*holder)) != "char") continue;
    return {address, number(member, DW_AT_data_member_location), tag == DW_TAG_pointer_type};
  }
  return {address};
}

/// Walks a type, first along a path and then into all that lies below it.
class Walk {
 public:
  explicit Walk(int first_index) : first_index_(first_index) {}

  void visit(Dwarf_Die type, Scalar place, std::string_view path) {
    // Only a damaged file has a type that contains itself.
    constexpr int deepest = 100;
    if (depth_ == deepest) return;
    ++depth_;
    const int tag = dwarf_tag(&type);
    place.is_constant |= tag == DW_TAG_const_type;
    const std::optional<Dwarf_Die> inner = reference(type, DW_AT_type);
    if (tag == DW_TAG_array_type && inner) {
      visit_array(*inner, extents_of(type), place, path);
    } else if (tag == DW_TAG_pointer_type) {
      if (path.empty() && place.suffix.empty()) pointer = describe_pointer(type, place.address);
    } else if (is_aggregate(tag)) {
      for (const Dwarf_Die& member : children(type)) visit_member(member, place, path);
    } else if (tag == DW_TAG_base_type || (tag == DW_TAG_enumeration_type && !inner)) {
      if (path.empty()) add(type, place);
    } else if (inner &&
               (tag == DW_TAG_typedef || tag == DW_TAG_const_type || tag == DW_TAG_volatile_type ||
                tag == DW_TAG_atomic_type || tag == DW_TAG_enumeration_type)) {
      visit(*inner, place, path);
    }
    --depth_;
  }

  std::vector<Scalar> found;
  std::optional<Image::Pointer> pointer;  ///< If the path ends at one.

 private:
  static std::vector<std::uint64_t> extents_of(Dwarf_Die array) {
    std::vector<std::uint64_t> extents;
    for (const Dwarf_Die& range : children(array)) {
      const std::optional<std::uint64_t> last = number(range, DW_AT_upper_bound);
      extents.push_back(
          static_cast<std::uint32_t>(last ? *last + 1 : number(range, DW_AT_count).value_or(0)));
    }
    return extents;
  }

  void visit_array(Dwarf_Die element, const std::vector<std::uint64_t>& extents, Scalar place,
                   std::string_view path) {
    Dwarf_Word stride = 0;
    if (dwarf_aggregate_size(&element, &stride) != 0) return;
    std::size_t fixed = 0;
    std::uint64_t count = 1;
    for (const std::uint64_t extent : extents) count *= extent;
    for (; fixed < extents.size() && !path.empty(); ++fixed) {
      const std::optional<std::uint64_t> index = take_subscript(path, fixed == 0);
      if (!index || *index >= extents[fixed]) return;
      count /= extents[fixed];
      place.address += *index * count * stride;
    }
    for (std::uint64_t i = 0; i < count; ++i) {
      std::string subscripts;
      for (std::uint64_t rest = i, k = extents.size(); k > fixed; rest /= extents[--k]) {
        subscripts.insert(0,
                          (k == fixed + 1 ? "[" : ",") + std::to_string(rest % extents[k - 1] + 1));
      }
      Scalar entry = place;
      entry.address += i * stride;
      if (!subscripts.empty()) entry.suffix += subscripts + "]";
      visit(element, entry, path);
    }
  }

  /// Takes one subscript of `[1][2]` or `[1,2]`.
  std::optional<std::uint64_t> take_subscript(std::string_view& path, bool is_first) const {
    if (path.front() != '[' && (is_first || path.front() != ',')) return {};
    std::uint64_t index = 0;
    const auto [end, error] = std::from_chars(path.data() + 1, path.data() + path.size(), index);
    path.remove_prefix(end - path.data());
    if (error != std::errc() || path.empty()) return {};
    if (path.front() == ']') path.remove_prefix(1);
    return index - first_index_;
  }

  void visit_member(Dwarf_Die member, Scalar place, std::string_view path) {
    const int tag = dwarf_tag(&member);
    const std::optional<Dwarf_Die> type = reference(member, DW_AT_type);
    if ((tag != DW_TAG_member && tag != DW_TAG_inheritance) || !type ||
        dwarf_hasattr(&member, DW_AT_declaration) != 0) {
      return;
    }
    // The members of a base class, and of a member without a name, count as the parent's own.
    if (const std::string name = "." + name_of(member); name.size() > 1) {
      if (path.empty()) {
        place.suffix += name;
      } else if (path.substr(0, path.find_first_of(".[", 1)) == name) {
        path.remove_prefix(name.size());
      } else {
        return;
      }
    }
    const std::optional<std::uint64_t> offset = number(member, DW_AT_data_member_location);
    if (!offset && dwarf_hasattr(&member, DW_AT_data_member_location) != 0) return;
    place.address += offset.value_or(0);
    if (const std::optional<std::uint64_t> bits = number(member, DW_AT_bit_size)) {
      std::uint64_t first = number(member, DW_AT_data_bit_offset).value_or(0);
      if (const std::optional<std::uint64_t> from_top = number(member, DW_AT_bit_offset)) {
        first = 8 * number(member, DW_AT_byte_size).value_or(4) - *from_top - *bits;
      }
      if (*bits == 0 || first % 8 + *bits > 64) return;
      place.address += first / 8;
      place.first_bit = first % 8;
      place.bits = *bits;
    }
    visit(*type, place, path);
  }

  void add(Dwarf_Die type, Scalar scalar) {
    const std::uint64_t size = number(type, DW_AT_byte_size).value_or(0);
    switch (number(type, DW_AT_encoding).value_or(DW_ATE_signed)) {
      case DW_ATE_boolean: scalar.type = Scalar::Type::boolean; break;
      case DW_ATE_float: scalar.type = Scalar::Type::real; break;
      case DW_ATE_signed:
      case DW_ATE_signed_char: scalar.type = Scalar::Type::signed_integer; break;
      case DW_ATE_UTF:
      case DW_ATE_unsigned:
      case DW_ATE_unsigned_char: scalar.type = Scalar::Type::unsigned_integer; break;
      default: return;
    }
    if (size == 0 || size > 8 || (scalar.type == Scalar::Type::real && size < 4)) return;
    scalar.size = scalar.bits != 0 ? (scalar.first_bit + scalar.bits + 7) / 8 : size;
    found.push_back(std::move(scalar));
  }

  int first_index_;
  int depth_ = 0;
};

}  // namespace

Image::Types::Types(const Image& image)
    : dwarf_(dwarf_begin_elf(static_cast<Elf*>(image.elf_), DWARF_C_READ, nullptr)) {
  if (dwarf_ == nullptr) return;
  Dwarf_Die root = {};
  for (Dwarf_CU* unit = nullptr;
       dwarf_get_units(dwarf_, unit, &unit, nullptr, nullptr, &root, nullptr) == 0;) {
    const std::string path = name_of(root);
    read_scope(root, "", path.substr(path.rfind('/') + 1));
  }
  tell_apart();
}

Image::Types::~Types() { dwarf_end(dwarf_); }

void Image::Types::read_scope(Dwarf_Die scope, const std::string& prefix, const std::string& file) {
  for (Dwarf_Die die : children(scope)) {
    const int tag = dwarf_tag(&die);
    if (tag == DW_TAG_variable || tag == DW_TAG_member) {
      read_variable(die, prefix, file);
    } else if (tag == DW_TAG_subprogram || tag == DW_TAG_namespace || tag == DW_TAG_lexical_block ||
               is_aggregate(tag)) {
      const std::string name = name_of(die);
      read_scope(die, name.empty() ? prefix : prefix + name + "::", file);
    }
    if (Dwarf_Addr entry = 0; tag == DW_TAG_subprogram && dwarf_entrypc(&die, &entry) == 0) {
      argument_counts[entry] = static_cast<int>(std::ranges::count_if(
          children(die), [](Dwarf_Die own) { return dwarf_tag(&own) == DW_TAG_formal_parameter; }));
    }
  }
}

void Image::Types::read_variable(Dwarf_Die die, const std::string& prefix,
                                 const std::string& file) {
  if (!prefix.empty() && dwarf_hasattr(&die, DW_AT_declaration) != 0) {
    declared_[dwarf_dieoffset(&die)] = prefix;
  }
  const std::optional<std::uint64_t> address = address_of(die);
  const std::optional<Dwarf_Die> type = reference(die, DW_AT_type);
  // The linker gives the address zero to what it has discarded.
  if (!address || *address == 0 || !type || name_of(die).empty()) return;
  std::optional<Dwarf_Die> declaration = reference(die, DW_AT_specification);
  const std::string& scope = declaration ? declared_[dwarf_dieoffset(&*declaration)] : prefix;
  variables.push_back({scope + name_of(die), file, *address, *type,
                       dwarf_hasattr_integrate(&die, DW_AT_external) != 0});
}

void Image::Types::tell_apart() {
  std::set<std::pair<std::string, std::uint64_t>> seen;
  std::erase_if(variables, [&](const Variable& each) {
    return !seen.emplace(each.name, each.address).second;
  });
  std::map<std::string, int> uses;
  for (const Variable& variable : variables) ++uses[variable.name];
  for (Variable& variable : variables) {
    if (uses[variable.name] > 1 && !variable.is_global)
      variable.name.insert(0, variable.file + ":");
  }
}

std::vector<Scalar> Image::scalars(std::string_view path, int first_index) const {
  Walk walk(first_index);
  for (const Types::Variable& variable : types().variables) {
    if (!path.starts_with(variable.name)) continue;
    const std::string_view rest = path.substr(variable.name.size());
    if (!rest.empty() && rest.front() != '.' && rest.front() != '[') continue;
    walk.visit(variable.type, {.address = variable.address}, rest);
    if (!walk.found.empty()) break;
  }
  return std::move(walk.found);
}

std::optional<Image::Pointer> Image::pointer(std::string_view path) const {
  Walk walk(1);
  for (const Types::Variable& variable : types().variables) {
    if (path.substr(0, path.find_first_of(".[", variable.name.size())) != variable.name) continue;
    walk.visit(variable.type, {.address = variable.address}, path.substr(variable.name.size()));
  }
  return walk.pointer;
}

}  // namespace looprig::foreign
