#include "core/io/mat_file.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <matio.h>
#include <unistd.h>

#include <array>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <mutex>

#include "core/base/memory.hpp"
#include "core/io/formats.hpp"
#include "core/io/mat_check.hpp"
#include "core/io/output_file.hpp"
#include "krysdp/errors.hpp"
#include "linalg/runtime/machine.hpp"

namespace krysdp::core {
namespace {

// libmatio brings some thirty libraries with it. Loaded only here, they cost other runs no time, and no
// program has to link them.
void* matio_function(const char* name) {
  void* function = dlsym(RTLD_DEFAULT, name);
  if (function != nullptr) return function;
  static const std::string file = linalg::shared_library("matio", KRYSDP_MATIO_VERSION);
  static void* const library = dlopen(file.c_str(), RTLD_LAZY | RTLD_LOCAL);
  function = library != nullptr ? dlsym(library, name) : nullptr;
  if (function == nullptr) throw std::runtime_error("MAT files need " + file + ", which cannot be loaded");
  return function;
}
#define KRYSDP_MATIO(name) reinterpret_cast<decltype(&(name))>(matio_function(#name))

}  // namespace

// While it lives, this thread has libmatio to itself, and the library's complaints are kept and not printed.
class MatioUse {
 public:
  MatioUse() {
    complaint().clear();
    KRYSDP_MATIO(Mat_LogInitFunc)
    ("krysdp", [](int level, auto* message) {
      if (level <= (MATIO_LOG_LEVEL_CRITICAL) && complaint().empty()) complaint() = message;
    });
  }
  ~MatioUse() { KRYSDP_MATIO(Mat_LogClose)(); }
  MatioUse(const MatioUse&) = delete;
  MatioUse& operator=(const MatioUse&) = delete;

  static std::string& complaint() {
    static std::string text;
    return text;
  }

 private:
  static inline std::mutex mutex;
  std::lock_guard<std::mutex> lock_{mutex};
};

// libmatio takes only the name of a file.
class ScratchFile {
 public:
  ScratchFile() : path(std::filesystem::temp_directory_path() / "krysdp-XXXXXX") {
    const int descriptor = mkstemp(path.data());
    if (descriptor < 0) throw std::system_error(errno, std::generic_category(), "cannot make " + path);
    close(descriptor);
  }
  ~ScratchFile() { unlink(path.c_str()); }
  ScratchFile(const ScratchFile&) = delete;
  ScratchFile& operator=(const ScratchFile&) = delete;

  std::string path;
};

struct MatioDeleter {
  void operator()(mat_t* file) const { KRYSDP_MATIO(Mat_Close)(file); }
  void operator()(matvar_t* variable) const { KRYSDP_MATIO(Mat_VarFree)(variable); }
};
using MatVariable = std::unique_ptr<matvar_t, MatioDeleter>;

namespace {

template <class Visit>
bool with_numbers(matio_types type, const void* data, const Visit& visit) {
  const auto as = [&]<class Number>(matio_types own, Number /*example*/) {
    if (own == type) visit(static_cast<const Number*>(data));
    return own == type;
  };
  return as(MAT_T_DOUBLE, 0.0) || as(MAT_T_SINGLE, 0.0F) || as(MAT_T_INT8, std::int8_t{}) ||
         as(MAT_T_UINT8, std::uint8_t{}) || as(MAT_T_INT16, std::int16_t{}) ||
         as(MAT_T_UINT16, std::uint16_t{}) || as(MAT_T_INT32, std::int32_t{}) ||
         as(MAT_T_UINT32, std::uint32_t{}) || as(MAT_T_INT64, std::int64_t{}) ||
         as(MAT_T_UINT64, std::uint64_t{});
}

double entry_count(const matvar_t& variable) {
  double count = variable.rank > 0 && variable.dims != nullptr ? 1 : 0;
  for (int k = 0; k < variable.rank && count > 0; ++k) count *= static_cast<double>(variable.dims[k]);
  return count;
}

// Adds up the real and the imaginary part of each entry.
void join_parts(ComplexArray& array) {
  const auto place = [](const ComplexArray::Nonzero& entry) { return std::pair(entry.column, entry.row); };
  std::ranges::sort(array.nonzeros, {}, place);
  std::vector<ComplexArray::Nonzero> sums;
  for (const ComplexArray::Nonzero& entry : array.nonzeros) {
    if (sums.empty() || place(sums.back()) != place(entry)) sums.push_back({entry.row, entry.column, 0});
    sums.back().value += entry.value;
  }
  array.nonzeros = std::move(sums);
}

ComplexArray array_of(const matvar_t& variable, const std::string& name, const MatFile& file, double memory) {
  constexpr double kPerNonzero = 200;
  const auto require = [&](bool condition, const char* cause) {
    if (!condition) file.fail(name + cause);
  };
  if (variable.rank != 2 && entry_count(variable) == 0) return {};
  require(variable.rank == 2 && std::max(variable.dims[0], variable.dims[1]) < 1U << 31, " is not a matrix");
  ComplexArray array{static_cast<Index>(variable.dims[0]), static_cast<Index>(variable.dims[1])};
  if (array.size() == 0) return array;
  require(variable.class_type != MAT_C_EMPTY, " has no class that libmatio can read");
  require(variable.class_type >= MAT_C_SPARSE && variable.class_type <= MAT_C_UINT64,
          " does not hold numbers");
  require(variable.data != nullptr, " is damaged");
  std::complex<double> unit = 1;
  const auto add = [&](Index row, Index column, auto number) {
    const auto value = static_cast<double>(number);
    require(std::isfinite(value), " holds a number that is not finite");
    if constexpr (std::is_integral_v<decltype(number)>) array.is_rounded |= std::abs(value) >= 0x1p53;
    if (value != 0) array.nonzeros.push_back({row, column, value * unit});
    const double bytes = kPerNonzero * static_cast<double>(array.nonzeros.size());
    if (bytes > memory) require_memory(bytes, memory, name);
  };
  const auto* sparse =
      variable.class_type == MAT_C_SPARSE ? static_cast<const mat_sparse_t*>(variable.data) : nullptr;
  require(sparse == nullptr || (sparse->jc != nullptr && sparse->njc > array.columns), " is damaged");
  if (sparse != nullptr && sparse->jc[array.columns] == 0) return array;
  const auto read = [&](const auto* numbers) {
    require(numbers != nullptr && (sparse != nullptr || variable.nbytes / sizeof *numbers >=
                                                            static_cast<std::size_t>(array.size())),
            " is damaged");
    for (Index j = 0; j < array.columns; ++j) {
      for (Index i = 0; sparse == nullptr && i < array.rows; ++i) add(i, j, numbers[i + j * array.rows]);
      if (sparse == nullptr) continue;
      require(sparse->jc[0] == 0 && sparse->jc[j] <= sparse->jc[j + 1] &&
                  sparse->jc[j + 1] <= std::min(sparse->nir, sparse->ndata),
              " has damaged indices");
      for (mat_uint32_t k = sparse->jc[j]; k < sparse->jc[j + 1]; ++k) {
        require(sparse->ir[k] < array.rows, " has damaged indices");
        add(sparse->ir[k], j, numbers[k]);
      }
    }
  };
  const void* data = sparse != nullptr ? sparse->data : variable.data;
  const auto* parts = variable.isComplex != 0 ? static_cast<const mat_complex_split_t*>(data) : nullptr;
  require(with_numbers(variable.data_type, parts != nullptr ? parts->Re : data, read),
          " does not hold numbers");
  if (parts == nullptr) return array;
  unit = {0, 1};
  with_numbers(variable.data_type, parts->Im, read);
  join_parts(array);
  return array;
}

}  // namespace

struct MatFile::Open {
  MatioUse use;
  std::optional<ScratchFile> copy;
  std::unique_ptr<mat_t, MatioDeleter> file;

  // A variable that was never written takes no room in an HDF5 file, so its size is checked first.
  [[nodiscard]] MatVariable read(const std::string& name, const MatFile& owner) const {
    MatVariable variable(KRYSDP_MATIO(Mat_VarReadInfo)(file.get(), name.c_str()));
    if (variable && variable->class_type != MAT_C_SPARSE)
      require_memory(16 * entry_count(*variable), owner.memory_, name);
    const bool found = variable != nullptr;
    if (found) variable.reset(KRYSDP_MATIO(Mat_VarRead)(file.get(), name.c_str()));
    if (found && (!variable || !MatioUse::complaint().empty()))
      owner.fail("the MAT file is damaged: " + name + " cannot be read");
    MatioUse::complaint().clear();
    return variable;
  }
};

// libmatio never calls this function, so only a real HDF5 beside it has one.
bool reads_mat73() {
  Dl_info found{};
  if (dladdr(matio_function("Mat_Open"), &found) == 0) return true;
  void* library = dlopen(found.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
  const bool has_hdf5 = library == nullptr || dlsym(library, "H5get_libversion") != nullptr;
  if (library != nullptr) dlclose(library);
  return has_hdf5;
}

bool is_mat(ByteSource& source) {
  using namespace std::string_view_literals;
  const std::string_view head = source.peek(128);
  const std::string_view mark = head.size() == 128 ? head.substr(124) : "";
  return head.starts_with("MATLAB") || mark == "\0\1IM"sv || mark == "\1\0MI"sv || mark == "\0\2IM"sv;
}

MatFile::MatFile(ByteSource& source, const std::vector<std::string>& names, double memory)
    : name_(source.name()), memory_(memory) {
  std::string bytes;
  std::vector<unsigned char> buffer(1 << 16);
  for (std::size_t count = source.read(buffer); count > 0; count = source.read(buffer)) {
    bytes.append(buffer.begin(), buffer.begin() + static_cast<Index>(count));
    require_memory(3 * static_cast<double>(bytes.size()), memory, name_);
  }
  if (bytes.size() < 128) fail("the MAT file is damaged: it is cut short");
  const bool hdf5 = bytes[124] == 2 || bytes[125] == 2;
  const std::string original = hdf5 ? "" : bytes;
  if (const std::string damage = hdf5 ? "" : damage_in_mat5(bytes, names, memory); !damage.empty())
    fail("the MAT file is damaged: " + damage);
  try {
    open_ = std::make_unique<Open>();
    if (hdf5 && !reads_mat73())
      throw std::runtime_error("MAT files of version 7.3 need a libmatio that is built with HDF5");
    if (!source.is_plain_file() || (!hdf5 && bytes != original)) {
      std::ofstream copy(open_->copy.emplace().path, std::ios::binary);
      if (!(copy << bytes << std::flush)) throw std::runtime_error("cannot write a temporary copy");
    }
  } catch (const std::runtime_error& error) {
    fail(error.what());
  }
  open_->file.reset(
      KRYSDP_MATIO(Mat_Open)((open_->copy ? open_->copy->path : name_).c_str(), MAT_ACC_RDONLY));
  if (!open_->file) fail("the MAT file is damaged: it cannot be opened");
}

MatFile::~MatFile() = default;

void MatFile::fail(const std::string& cause) const {
  throw ReadError(name_ + ": " + cause);
}

std::optional<ComplexArray> MatFile::array(const std::string& name) const {
  const MatVariable variable = open_->read(name, *this);
  return variable ? std::optional(array_of(*variable, name, *this, memory_)) : std::nullopt;
}

bool MatFile::has(const std::string& name) const {
  const MatVariable variable(KRYSDP_MATIO(Mat_VarReadInfo)(open_->file.get(), name.c_str()));
  MatioUse::complaint().clear();
  return variable != nullptr;
}

bool MatFile::is_set(const std::string& name, const std::string& field) const {
  const MatVariable variable = open_->read(name, *this);
  if (!variable || variable->class_type != MAT_C_STRUCT || entry_count(*variable) != 1) return false;
  const matvar_t* found = KRYSDP_MATIO(Mat_VarGetStructFieldByName)(variable.get(), field.c_str(), 0);
  const auto has_nonzero = [&](const matvar_t* array) {
    return array != nullptr && !array_of(*array, name + '.' + field, *this, memory_).nonzeros.empty();
  };
  if (found == nullptr || found->class_type != MAT_C_CELL) return has_nonzero(found);
  const auto* cells = static_cast<matvar_t* const*>(found->data);
  return cells != nullptr && std::any_of(cells, cells + static_cast<Index>(entry_count(*found)), has_nonzero);
}

MatCells MatFile::cells(const std::string& name) const {
  const MatVariable variable = open_->read(name, *this);
  if (!variable) fail("there is no variable " + name);
  if (variable->class_type != MAT_C_CELL) return {1, 1, {{array_of(*variable, name, *this, memory_)}}};
  if (variable->rank != 2 || variable->data == nullptr) fail(name + " is no table of cells");
  MatCells result{static_cast<Index>(variable->dims[0]), static_cast<Index>(variable->dims[1])};
  for (Index k = 0; k < result.rows * result.columns; ++k) {
    const matvar_t* cell = static_cast<matvar_t* const*>(variable->data)[k];
    MatCell& own = result.cells.emplace_back();
    if (cell == nullptr) continue;
    if (cell->class_type != MAT_C_CHAR)
      own.array = array_of(*cell, fmt::format("{}{{{}}}", name, k + 1), *this, memory_);
    for (std::size_t i = 0; cell->class_type == MAT_C_CHAR && cell->data != nullptr && i < cell->nbytes;
         ++i) {
      if (const char letter = static_cast<const char*>(cell->data)[i]; letter != 0) own.text += letter;
    }
  }
  return result;
}

std::map<std::string, ComplexArray> MatFile::fields(const std::string& name,
                                                    const std::vector<std::string>& wanted) const {
  const MatVariable variable = open_->read(name, *this);
  if (!variable || variable->class_type != MAT_C_STRUCT || entry_count(*variable) != 1)
    fail("there is no structure " + name);
  std::map<std::string, ComplexArray> result;
  for (const std::string& field : wanted) {
    if (const matvar_t* found = KRYSDP_MATIO(Mat_VarGetStructFieldByName)(variable.get(), field.c_str(), 0))
      result[field] = array_of(*found, fmt::format("{}.{}", name, field), *this, memory_);
  }
  return result;
}

void write_mat(const std::string& path, const std::map<std::string, MatVector>& vectors) {
  constexpr std::size_t kLargestMat5 = (std::size_t{1} << 31) - 1024;
  OutputFile output(path);
  try {
    const MatioUse use;
    const ScratchFile scratch;
    std::size_t bytes = 0;
    for (const auto& [name, values] : vectors)
      bytes += values.real.size_bytes() + values.imaginary.size_bytes();
    std::unique_ptr<mat_t, MatioDeleter> file(KRYSDP_MATIO(Mat_CreateVer)(
        scratch.path.c_str(), nullptr, bytes > kLargestMat5 ? MAT_FT_MAT73 : MAT_FT_MAT5));
    bool written = file != nullptr;
    for (const auto& [name, values] : vectors) {
      std::array<std::size_t, 2> sizes{values.real.size(), 1};
      mat_complex_split_t parts{const_cast<double*>(values.real.data()),
                                const_cast<double*>(values.imaginary.data())};
      const bool complex = !values.imaginary.empty();
      const MatVariable variable(KRYSDP_MATIO(Mat_VarCreate)(
          name.c_str(), MAT_C_DOUBLE, MAT_T_DOUBLE, 2, sizes.data(), complex ? &parts : parts.Re,
          MAT_F_DONT_COPY_DATA | (complex ? MAT_F_COMPLEX : 0)));
      written = written && variable &&
                KRYSDP_MATIO(Mat_VarWrite)(file.get(), variable.get(), MAT_COMPRESSION_NONE) == 0;
    }
    file.reset();
    // libmatio does not notice a full disk. The header has 128 bytes, and each variable 56 of its own.
    if (!written || std::filesystem::file_size(scratch.path) < 128 + 56 * vectors.size() + bytes)
      throw std::runtime_error("its temporary copy cannot be written");
    ByteSource source(scratch.path);
    std::vector<unsigned char> buffer(1 << 16);
    for (std::size_t count = source.read(buffer); count > 0; count = source.read(buffer))
      output.write({reinterpret_cast<const char*>(buffer.data()), count});
  } catch (const WriteError&) {
    throw;
  } catch (const std::runtime_error& error) {
    throw WriteError(fmt::format("cannot write {}: {}", path, error.what()));
  }
  output.commit();
}

}  // namespace krysdp::core
