#include "foreign/symbols.hpp"

#include <elf.h>

#include <cstring>
#include <map>

namespace looprig::foreign {
namespace {

class ElfFile {
 public:
  explicit ElfFile(std::string_view bytes) : bytes_(bytes) {
    const auto header = read<Elf64_Ehdr>(0);
    for (std::size_t i = 0; i < header.e_shnum; ++i) {
      sections_.push_back(read<Elf64_Shdr>(header.e_shoff + i * sizeof(Elf64_Shdr)));
    }
    section_names_ = header.e_shstrndx;
  }

  const std::vector<Elf64_Shdr>& sections() const { return sections_; }

  template <class Entry>
  std::vector<Entry> entries(const Elf64_Shdr& section) const {
    std::vector<Entry> found;
    for (std::size_t at = 0; at + sizeof(Entry) <= section.sh_size; at += sizeof(Entry)) {
      found.push_back(read<Entry>(section.sh_offset + at));
    }
    return found;
  }

  std::string_view text(std::size_t section, std::size_t offset) const {
    const std::string_view rest = bytes_.substr(sections_.at(section).sh_offset + offset);
    return rest.substr(0, rest.find('\0'));
  }
  std::string_view name_of(const Elf64_Shdr& section) const {
    return text(section_names_, section.sh_name);
  }

 private:
  template <class Record>
  Record read(std::size_t offset) const {
    Record record = {};
    if (offset + sizeof record <= bytes_.size()) {
      std::memcpy(&record, bytes_.data() + offset, sizeof record);
    }
    return record;
  }

  std::string_view bytes_;
  std::vector<Elf64_Shdr> sections_;
  std::size_t section_names_ = 0;
};

}  // namespace

bool defines(std::string_view object, std::string_view symbol) {
  const ElfFile file(object);
  for (const Elf64_Shdr& section : file.sections()) {
    if (section.sh_type != SHT_SYMTAB) continue;
    for (const Elf64_Sym& entry : file.entries<Elf64_Sym>(section)) {
      if (entry.st_shndx == SHN_UNDEF || ELF64_ST_BIND(entry.st_info) == STB_LOCAL) continue;
      if (file.text(section.sh_link, entry.st_name) == symbol) return true;
    }
  }
  return false;
}

std::vector<Import> imports_of(std::string_view shared_object) {
  const ElfFile file(shared_object);
  std::map<std::string_view, bool> address_taken;
  for (const Elf64_Shdr& section : file.sections()) {
    if (section.sh_type != SHT_RELA) continue;
    const Elf64_Shdr& table = file.sections().at(section.sh_link);
    const std::vector<Elf64_Sym> symbols = file.entries<Elf64_Sym>(table);
    for (const Elf64_Rela& relocation : file.entries<Elf64_Rela>(section)) {
      const Elf64_Sym& symbol = symbols.at(ELF64_R_SYM(relocation.r_info));
      if (symbol.st_shndx != SHN_UNDEF || ELF64_ST_BIND(symbol.st_info) != STB_GLOBAL) continue;
      address_taken[file.text(table.sh_link, symbol.st_name)] |=
          file.name_of(section) != ".rela.plt";
    }
  }
  std::vector<Import> imports;
  imports.reserve(address_taken.size());
  for (const auto& [name, taken] : address_taken) imports.push_back({std::string(name), !taken});
  return imports;
}

}  // namespace looprig::foreign
