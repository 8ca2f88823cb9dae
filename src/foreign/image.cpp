#include "foreign/image.hpp"

#include <gelf.h>

#include <algorithm>

#include "base/diagnostic.hpp"
#include "foreign/image_types.hpp"

namespace looprig::foreign {
namespace {

void read_symbols(Elf* elf, bool is_arm, std::vector<Image::Symbol>& symbols) {
  for (Elf_Scn* section = nullptr; (section = elf_nextscn(elf, section)) != nullptr;) {
    GElf_Shdr header = {};
    if (gelf_getshdr(section, &header) == nullptr || header.sh_type != SHT_SYMTAB) continue;
    Elf_Data* data = elf_getdata(section, nullptr);
    GElf_Sym symbol = {};
    for (int i = 0; gelf_getsym(data, i, &symbol) != nullptr; ++i) {
      const char* name = elf_strptr(elf, header.sh_link, symbol.st_name);
      const int type = GELF_ST_TYPE(symbol.st_info);
      if (name == nullptr || *name == '\0' || *name == '$' || symbol.st_shndx == SHN_UNDEF ||
          (type != STT_FUNC && type != STT_OBJECT && type != STT_NOTYPE)) {
        continue;
      }
      const std::uint64_t thumb = is_arm && type == STT_FUNC ? 1 : 0;
      symbols.push_back({name, symbol.st_value & ~thumb, symbol.st_size, type == STT_FUNC});
    }
  }
  // A symbol table lists the local ones first.
  std::ranges::reverse(symbols);
}

}  // namespace

Image::Image(std::string bytes, const std::string& path, const base::Place& place)
    : bytes_(std::move(bytes)) {
  elf_version(EV_CURRENT);
  std::unique_ptr<Elf, int (*)(Elf*)> elf(elf_memory(bytes_.data(), bytes_.size()), elf_end);
  const auto refusal = [&](const char* cause) {
    return base::Error("invalid-image", path + " " + cause, place);
  };
  GElf_Ehdr header = {};
  if (gelf_getehdr(elf.get(), &header) == nullptr) throw refusal("is no ELF file");
  if (header.e_ident[EI_DATA] != ELFDATA2LSB) throw refusal("is not little-endian");
  if (header.e_type != ET_EXEC && header.e_type != ET_DYN) throw refusal("has not been linked");
  const std::uint64_t sections = std::uint64_t{header.e_shnum} * header.e_shentsize;
  if (header.e_shoff > bytes_.size() || sections > bytes_.size() - header.e_shoff) {
    throw refusal("is cut short");
  }
  is_arm_ = header.e_machine == EM_ARM;
  for (int i = 0; i < header.e_phnum; ++i) {
    GElf_Phdr segment = {};
    if (gelf_getphdr(elf.get(), i, &segment) == nullptr) throw refusal("is cut short");
    if (segment.p_type != PT_LOAD) continue;
    std::string_view contents;
    if (segment.p_filesz > 0) {
      contents = std::string_view(bytes_).substr(std::min(segment.p_offset, bytes_.size()),
                                                 segment.p_filesz);
    }
    if (contents.size() != segment.p_filesz) throw refusal("is cut short");
    segments_.push_back({segment.p_vaddr, segment.p_paddr, segment.p_memsz, contents});
  }
  read_symbols(elf.get(), is_arm_, symbols_);
  elf_ = elf.release();
}

Image::~Image() {
  types_.reset();
  elf_end(static_cast<Elf*>(elf_));
}

const Image::Symbol* Image::symbol(std::string_view name) const {
  const auto found = std::ranges::find(symbols_, name, &Symbol::name);
  return found != symbols_.end() ? &*found : nullptr;
}

const Image::Symbol* Image::function_at(std::uint64_t address) const {
  const auto found = std::ranges::find_if(symbols_, [&](const Symbol& symbol) {
    return symbol.is_function && address - symbol.address < symbol.size;
  });
  return found != symbols_.end() ? &*found : nullptr;
}

const Image::Types& Image::types() const {
  if (!types_) types_ = std::make_unique<Types>(*this);
  return *types_;
}

std::vector<std::string> Image::variable_names() const {
  std::vector<std::string> names;
  for (const Types::Variable& variable : types().variables) names.push_back(variable.name);
  return names;
}

std::optional<int> Image::argument_count(std::uint64_t address) const {
  const auto found = types().argument_counts.find(address);
  if (found == types().argument_counts.end()) return std::nullopt;
  return found->second;
}

}  // namespace looprig::foreign
