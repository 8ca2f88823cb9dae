#include <fmt/core.h>
#include <llvm-c/IRReader.h>
#include <llvm-c/Linker.h>
#include <llvm-c/Target.h>
#include <llvm/Config/llvm-config.h>

#include <algorithm>
#include <cstring>
#include <map>
#include <unordered_map>

#include "base/diagnostic.hpp"
#include "base/plain_source.hpp"
#include "base/process.hpp"
#include "base/text_file.hpp"
#include "jit/bitcode/declarations.hpp"

namespace looprig::jit::bitcode {
namespace {

/// Objects are numbered in the upper half of a pointer, and each byte has a shadow.
constexpr std::uint64_t largest_object = 1 << 26;

/// Something that the form of `Module` cannot express.
struct Foreign {
  std::string what;
};

constexpr auto arithmetic_names = std::to_array<std::pair<LLVMOpcode, const char*>>(
    {{LLVMFNeg, "fneg"},     {LLVMFAdd, "fadd"},       {LLVMFSub, "fsub"},
     {LLVMFMul, "fmul"},     {LLVMFDiv, "fdiv"},       {LLVMFRem, "frem"},
     {LLVMAdd, "add"},       {LLVMSub, "sub"},         {LLVMMul, "mul"},
     {LLVMSDiv, "sdiv"},     {LLVMUDiv, "udiv"},       {LLVMSRem, "srem"},
     {LLVMURem, "urem"},     {LLVMShl, "shl"},         {LLVMAShr, "ashr"},
     {LLVMLShr, "lshr"},     {LLVMAnd, "and"},         {LLVMOr, "or"},
     {LLVMXor, "xor"},       {LLVMTrunc, "trunc"},     {LLVMZExt, "zext"},
     {LLVMSExt, "sext"},     {LLVMFPExt, "fpext"},     {LLVMFPToSI, "fptosi"},
     {LLVMFPToUI, "fptoui"}, {LLVMFPTrunc, "fptrunc"}, {LLVMSIToFP, "sitofp"},
     {LLVMUIToFP, "uitofp"}, {LLVMPtrToInt, "zext"},   {LLVMIntToPtr, "zext"}});
constexpr std::array integer_predicates = {"eq",  "ne",  "ugt", "uge", "ult",
                                           "ule", "sgt", "sge", "slt", "sle"};
constexpr std::array real_predicates = {"false", "oeq", "ogt", "oge", "olt", "ole", "one", "ord",
                                        "uno",   "ueq", "ugt", "uge", "ult", "ule", "une", "true"};

std::string name_of(LLVMValueRef value) {
  std::size_t length = 0;
  const char* name = LLVM_C(GetValueName2)(value, &length);
  return {name, length};
}

LLVMTypeRef type_of(LLVMValueRef value) { return LLVM_C(TypeOf)(value); }
LLVMValueRef operand_at(LLVMValueRef user, unsigned i) { return LLVM_C(GetOperand)(user, i); }
unsigned operand_count(LLVMValueRef user) { return LLVM_C(GetNumOperands)(user); }

Scalar scalar_of(LLVMTypeRef type) {
  switch (LLVM_C(GetTypeKind)(type)) {
    case LLVMFloatTypeKind: return {Scalar::Kind::real, 32};
    case LLVMDoubleTypeKind: return {Scalar::Kind::real, 64};
    case LLVMPointerTypeKind: return {Scalar::Kind::integer, 64};
    case LLVMIntegerTypeKind: {
      const unsigned bits = LLVM_C(GetIntTypeWidth)(type);
      return bits <= 64 ? Scalar{Scalar::Kind::integer, bits} : Scalar{};
    }
    default: return {};
  }
}

class Reader {
 public:
  Reader(LLVMContextRef context, LLVMModuleRef source)
      : source_(source), layout_(LLVM_C(GetModuleDataLayout)(source)), declarations_(context) {}

  Module read() && {
    std::vector<LLVMValueRef> all;
    for (auto* at = LLVM_C(GetFirstGlobal)(source_); at != nullptr; at = LLVM_C(GetNextGlobal)(at))
      all.push_back(at);
    const std::size_t globals = all.size();
    for (auto* at = LLVM_C(GetFirstFunction)(source_); at != nullptr;
         at = LLVM_C(GetNextFunction)(at)) {
      all.push_back(at);
    }
    for (std::size_t i = 0; i < all.size(); ++i) objects_[all[i]] = i + 1;
    for (std::size_t i = 0; i < all.size(); ++i)
      i < globals ? read_global(all[i]) : read_function(all[i]);
    return std::move(module_);
  }

 private:
  std::uint32_t size_of(LLVMTypeRef type) const {
    if (LLVM_C(TypeIsSized)(type) == 0) return 0;
    const std::uint64_t size = LLVM_C(StoreSizeOfType)(layout_, type);
    if (size > largest_object) throw Foreign{"an object of more than 64 MiB"};
    return size;
  }
  std::int64_t stride_of(LLVMTypeRef type) const {
    return static_cast<std::int64_t>(LLVM_C(ABISizeOfType)(layout_, type));
  }

  /// The offset of a member or element, whose type `type` becomes.
  std::int64_t enter(LLVMTypeRef& type, std::int64_t index) const {
    if (LLVM_C(GetTypeKind)(type) != LLVMStructTypeKind)
      return index * stride_of(type = LLVM_C(GetElementType)(type));
    const auto offset = static_cast<std::int64_t>(LLVM_C(OffsetOfElement)(layout_, type, index));
    type = LLVM_C(StructGetTypeAtIndex)(type, index);
    return offset;
  }

  /// Of a `getelementptr`: its constant offset, and then the stride of each index that varies.
  std::vector<std::int64_t> strides_of(LLVMValueRef user,
                                       std::vector<LLVMValueRef>& varying) const {
    std::vector<std::int64_t> numbers = {0};
    LLVMTypeRef type = type_of(operand_at(user, 0));
    for (unsigned i = 1; i < operand_count(user); ++i) {
      LLVMValueRef index = operand_at(user, i);
      if (LLVM_C(IsAConstantInt)(index) != nullptr) {
        numbers[0] += enter(type, LLVM_C(ConstIntGetSExtValue)(index));
      } else {
        numbers.push_back(enter(type, 1));
        varying.push_back(index);
      }
    }
    return numbers;
  }

  std::uint64_t bits_of(LLVMValueRef constant) const {
    if (const auto found = objects_.find(constant); found != objects_.end())
      return pointer_to(found->second);
    if (LLVM_C(IsNull)(constant) != 0 || LLVM_C(IsUndef)(constant) != 0) return 0;
    if (LLVM_C(IsAConstantInt)(constant) != nullptr) return LLVM_C(ConstIntGetZExtValue)(constant);
    if (LLVM_C(IsAConstantFP)(constant) != nullptr) {
      LLVMBool is_inexact = 0;
      const double value = LLVM_C(ConstRealGetDouble)(constant, &is_inexact);
      return scalar_of(type_of(constant)).bits == 64
                 ? std::bit_cast<std::uint64_t>(value)
                 : std::bit_cast<std::uint32_t>(static_cast<float>(value));
    }
    if (LLVM_C(IsAConstantExpr)(constant) == nullptr) throw Foreign{"inline assembly"};
    const LLVMOpcode opcode = LLVM_C(GetConstOpcode)(constant);
    if (opcode == LLVMBitCast || opcode == LLVMIntToPtr || opcode == LLVMPtrToInt)
      return bits_of(operand_at(constant, 0));
    if (opcode != LLVMGetElementPtr) throw Foreign{"arithmetic on a constant address"};
    std::vector<LLVMValueRef> varying;
    return bits_of(operand_at(constant, 0)) + strides_of(constant, varying)[0];
  }

  /// Into bytes that are zero.
  void write_constant(LLVMValueRef constant, std::uint8_t* bytes) const {
    LLVMTypeRef type = type_of(constant);
    if (const Scalar scalar = scalar_of(type); scalar.kind != Scalar::Kind::other) {
      const std::uint64_t bits = bits_of(constant);
      std::memcpy(bytes, &bits, scalar.size());
    } else if (LLVM_C(IsAConstantDataSequential)(constant) != nullptr) {
      const std::int64_t stride = stride_of(LLVM_C(GetElementType)(type));
      for (unsigned i = 0; i < size_of(type) / stride; ++i)
        write_constant(LLVM_C(GetElementAsConstant)(constant, i), bytes + i * stride);
    } else if (LLVM_C(IsAConstantFP)(constant) != nullptr) {
      throw Foreign{"long double"};
    } else {
      for (unsigned i = 0; i < operand_count(constant); ++i) {
        LLVMTypeRef member = type;
        write_constant(operand_at(constant, i), bytes + enter(member, i));
      }
    }
  }

  void read_global(LLVMValueRef variable) {
    Global global = {.name = name_of(variable),
                     .is_defined = LLVM_C(IsDeclaration)(variable) == 0,
                     .is_constant = LLVM_C(IsGlobalConstant)(variable) != 0};
    declarations_.describe(variable, global);
    try {
      if (global.name == "llvm.global_ctors") throw Foreign{"code that runs before main"};
      if (global.is_defined) {
        global.bytes.resize(size_of(LLVM_C(GlobalGetValueType)(variable)));
        write_constant(LLVM_C(GetInitializer)(variable), global.bytes.data());
      }
    } catch (const Foreign& foreign) {
      throw base::Error("unsupported", fmt::format("this analysis cannot follow {} ({})",
                                                   foreign.what, global.name));
    }
    module_.globals.push_back(std::move(global));
  }

  Operand place_of(LLVMValueRef value) {
    if (const auto found = places_.find(value); found != places_.end()) return found->second;
    Operand place = {
        0, size_of(type_of(value)), scalar_of(type_of(value)),
        LLVM_C(IsAInstruction)(value) == nullptr && LLVM_C(IsAArgument)(value) == nullptr};
    if (place.is_constant) {
      place.offset = module_.constants.size();
      module_.constants.resize(place.offset + place.size);
      write_constant(value, module_.constants.data() + place.offset);
    } else {
      place.offset = module_.functions.back().frame_size;
      module_.functions.back().frame_size += place.size;
    }
    return places_[value] = place;
  }

  void read_function(LLVMValueRef definition) {
    Function& function = module_.functions.emplace_back(Function{name_of(definition)});
    if (LLVM_C(IsDeclaration)(definition) != 0) return;
    declarations_.describe(definition, function);
    function.is_static = LLVM_C(GetLinkage)(definition) != LLVMExternalLinkage;
    for (unsigned i = 0; i < LLVM_C(CountParams)(definition); ++i) {
      const auto has = [&](std::string_view name) {
        const unsigned kind = LLVM_C(GetEnumAttributeKindForName)(name.data(), name.size());
        return LLVM_C(GetEnumAttributeAtIndex)(definition, i + 1, kind) != nullptr;
      };
      LLVMValueRef parameter = LLVM_C(GetParam)(definition, i);
      const std::uint32_t copied =
          has("byval") ? size_of(LLVM_C(GetElementType)(type_of(parameter))) : 0;
      function.parameters.push_back({place_of(parameter), copied, has("sret")});
    }
    blocks_.assign(LLVM_C(CountBasicBlocks)(definition), nullptr);
    LLVM_C(GetBasicBlocks)(definition, blocks_.data());
    for (LLVMBasicBlockRef block : blocks_) {
      function.blocks.emplace_back();
      for (auto* at = LLVM_C(GetFirstInstruction)(block); at != nullptr;
           at = LLVM_C(GetNextInstruction)(at)) {
        Instruction instruction;
        try {
          instruction = read_instruction(at);
          instruction.result = place_of(at);
        } catch (const Foreign& foreign) {
          instruction = {.name = foreign.what};
        }
        instruction.location = location_of(at);
        function.blocks.back().push_back(std::move(instruction));
      }
    }
  }

  std::uint32_t location_of(LLVMValueRef instruction) {
    unsigned length = 0;
    const char* first = LLVM_C(GetDebugLocFilename)(instruction, &length);
    const std::string path = first != nullptr ? std::string(first, length) : "";
    const auto file =
        static_cast<std::uint32_t>(std::ranges::find(module_.files, path) - module_.files.begin());
    if (file == module_.files.size()) module_.files.push_back(path);
    const Location location = {file, LLVM_C(GetDebugLocLine)(instruction),
                               LLVM_C(GetDebugLocColumn)(instruction),
                               static_cast<std::uint32_t>(module_.functions.size() - 1)};
    const auto [entry, is_new] = locations_.try_emplace(location, module_.locations.size());
    if (is_new) module_.locations.push_back(location);
    return entry->second;
  }

  std::int64_t number_of(LLVMBasicBlockRef block) const {
    return std::ranges::find(blocks_, block) - blocks_.begin();
  }

  Instruction with_operands(Opcode opcode, LLVMValueRef user,
                            std::vector<std::int64_t> numbers = {}) {
    Instruction instruction = {.opcode = opcode, .numbers = std::move(numbers)};
    for (unsigned i = 0; i < operand_count(user); ++i) {
      if (LLVM_C(ValueIsBasicBlock)(operand_at(user, i)) == 0)
        instruction.operands.push_back(place_of(operand_at(user, i)));
    }
    return instruction;
  }

  Instruction on_scalars(Opcode opcode, LLVMValueRef user, const char* name) {
    for (LLVMTypeRef type : {type_of(user), type_of(operand_at(user, 0))}) {
      if (scalar_of(type).kind != Scalar::Kind::other) continue;
      const std::string spelt = take(LLVM_C(PrintTypeToString)(type));
      throw Foreign{"arithmetic in " + (spelt.ends_with("fp80") ? "long double" : spelt)};
    }
    Instruction instruction = with_operands(opcode, user);
    instruction.name = name;
    return instruction;
  }

  /// `extractvalue` or `insertvalue`.
  Instruction read_member(LLVMValueRef user, bool is_read) {
    LLVMTypeRef type = type_of(operand_at(user, 0));
    std::int64_t offset = 0;
    for (unsigned i = 0; i < LLVM_C(GetNumIndices)(user); ++i)
      offset += enter(type, LLVM_C(GetIndices)(user)[i]);
    Instruction copy = with_operands(Opcode::copy, user, {0, offset});
    if (is_read) {
      copy.operands[0].offset += offset;
      copy.operands[0].size = size_of(type);
    }
    return copy;
  }

  Instruction read_call(LLVMValueRef user) {
    LLVMValueRef callee = LLVM_C(GetCalledValue)(user);
    if (name_of(callee) == "llvm.dbg.declare") {
      const int argument =
          Declarations::add_argument(operand_at(user, 1), module_.functions.back());
      if (argument < 0) return {Opcode::copy};
      LLVMValueRef address = nullptr;
      LLVM_C(GetMDNodeOperands)(operand_at(user, 0), &address);
      return {Opcode::declare, {}, {place_of(address)}, {argument}};
    }
    for (const char* idle : {"llvm.dbg.", "llvm.lifetime.", "llvm.assume", "llvm.stack"}) {
      if (name_of(callee).starts_with(idle)) return {Opcode::copy};
    }
    if (LLVM_C(IsAInlineAsm)(callee) != nullptr) throw Foreign{"inline assembly"};
    Instruction call = with_operands(Opcode::call, user);
    std::rotate(call.operands.begin(), call.operands.end() - 1, call.operands.end());
    return call;
  }

  Instruction read_jump(LLVMValueRef user, bool is_branch) {
    Instruction jump = with_operands(Opcode::jump, user);
    for (unsigned i = 0; i < LLVM_C(GetNumSuccessors)(user); ++i)
      jump.numbers.push_back(number_of(LLVM_C(GetSuccessor)(user, i)));
    if (is_branch && !jump.operands.empty())
      jump.operands.push_back(place_of(LLVM_C(ConstNull)(type_of(operand_at(user, 0)))));
    return jump;
  }

  Instruction read_instruction(LLVMValueRef user) {
    const LLVMOpcode opcode = LLVM_C(GetInstructionOpcode)(user);
    for (const auto& [known, name] : arithmetic_names) {
      if (known == opcode) return on_scalars(Opcode::arithmetic, user, name);
    }
    switch (opcode) {
      case LLVMAlloca:
        return with_operands(Opcode::allocate, user, {stride_of(LLVM_C(GetAllocatedType)(user))});
      case LLVMLoad: return with_operands(Opcode::load, user);
      case LLVMStore: return with_operands(Opcode::store, user);
      case LLVMBitCast: return with_operands(Opcode::copy, user, {0});
      case LLVMExtractValue:
      case LLVMInsertValue: return read_member(user, opcode == LLVMExtractValue);
      case LLVMSelect: return with_operands(Opcode::select, user);
      case LLVMRet: return with_operands(Opcode::leave, user);
      case LLVMBr:
      case LLVMSwitch: return read_jump(user, opcode == LLVMBr);
      case LLVMCall: return read_call(user);
      case LLVMICmp:
        return on_scalars(Opcode::compare, user,
                          integer_predicates.at(LLVM_C(GetICmpPredicate)(user) - LLVMIntEQ));
      case LLVMFCmp:
        return on_scalars(Opcode::compare, user,
                          real_predicates.at(LLVM_C(GetFCmpPredicate)(user)));
      case LLVMPHI: {
        Instruction phi = with_operands(Opcode::phi, user);
        for (unsigned i = 0; i < phi.operands.size(); ++i)
          phi.numbers.push_back(number_of(LLVM_C(GetIncomingBlock)(user, i)));
        return phi;
      }
      case LLVMGetElementPtr: {
        std::vector<LLVMValueRef> operands = {operand_at(user, 0)};
        Instruction offset = {.opcode = Opcode::offset, .numbers = strides_of(user, operands)};
        for (LLVMValueRef operand : operands) offset.operands.push_back(place_of(operand));
        return offset;
      }
      default: throw Foreign{"the instruction " + mnemonic_of(user)};
    }
  }

  static std::string mnemonic_of(LLVMValueRef instruction) {
    const std::string text = take(LLVM_C(PrintValueToString)(instruction));
    const std::size_t sign = text.find(" = ");
    const std::size_t first = sign != std::string::npos ? sign + 3 : text.find_first_not_of(' ');
    return text.substr(first, text.find_first_of(" ,", first) - first);
  }

  LLVMModuleRef source_;
  LLVMTargetDataRef layout_;
  Declarations declarations_;
  Module module_;
  std::unordered_map<LLVMValueRef, std::size_t> objects_;
  std::unordered_map<LLVMValueRef, Operand> places_;
  std::map<Location, std::uint32_t> locations_;
  std::vector<LLVMBasicBlockRef> blocks_;
};

std::string bitcode_of(const std::string& source, const std::vector<std::string>& options) {
  const base::TemporaryFolder folder;
  const std::string output = folder.path() + "/source.bc";
  const auto run_on = [&](std::vector<std::string> command) {
    command.insert(command.begin(), fmt::format("clang-{}", LLVM_VERSION_MAJOR));
    // At -O0 the bodies of inline functions would be missing.
    command.insert(command.end(),
                   {"-O1", "-Xclang", "-disable-llvm-passes", "-fno-fast-math", "-ffp-contract=off",
                    "-fno-exceptions", "-U_FORTIFY_SOURCE", "-g", "-fdebug-compilation-dir=.", "-w",
                    "-c", "-emit-llvm", "-o", output});
    if (std::optional<base::Finished> finished = base::run_process(command)) return *finished;
    throw base::Error("missing-tool", "cannot start " + command.front())
        .help("the analysis of C needs the package " + command.front());
  };
  std::vector<std::string> as_given = options;
  as_given.push_back(source.find_first_of("-@") == 0 ? "./" + source : source);
  base::Finished finished = run_on(as_given);
  if (finished.status != 0) {
    const std::vector<std::string> decoded = base::plain_arguments(source, options, folder);
    if (!decoded.empty()) finished = run_on(decoded);
  }
  if (finished.status != 0) {
    throw base::Error("build-failed", source + " does not compile:\n" +
                                          base::with_originals(finished.output, folder));
  }
  return base::read_bytes(output);
}

}  // namespace

Module compile(const std::vector<std::string>& sources, const std::vector<std::string>& options) {
  std::string complaint;
  const auto context = owned(LLVM_C(ContextCreate)(), LLVM_C(ContextDispose));
  const auto keep = [](LLVMDiagnosticInfoRef info, void* text) {
    *static_cast<std::string*>(text) = take(LLVM_C(GetDiagInfoDescription)(info));
  };
  LLVM_C(ContextSetDiagnosticHandler)(context.get(), keep, &complaint);
  LLVMModuleRef whole = nullptr;
  for (const std::string& source : sources) {
    const std::string bytes = bitcode_of(source, options);
    LLVMMemoryBufferRef buffer =
        LLVM_C(CreateMemoryBufferWithMemoryRangeCopy)(bytes.data(), bytes.size(), source.c_str());
    LLVMModuleRef parsed = nullptr;
    char* message = nullptr;
    if (LLVM_C(ParseIRInContext)(context.get(), buffer, &parsed, &message) != 0)
      throw base::Error("build-failed", take(message));
    if (whole != nullptr && LLVM_C(LinkModules2)(whole, parsed) != 0)
      throw base::Error("build-failed", "the sources do not link: " + complaint);
    if (whole == nullptr) whole = parsed;
  }
  return Reader(context.get(), whole).read();
}

}  // namespace looprig::jit::bitcode
