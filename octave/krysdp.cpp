// [x, y, info] = krysdp(A, b, c, K, options), over the C interface. krysdp.m has the help.
#include <mex.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <ctime>
#include <deque>
#include <stdexcept>
#include <string>
#include <vector>

#include "krysdp/krysdp.h"

#ifdef HAVE_OCTAVE
#include <octave/quit.h>
#endif

namespace {

// Views of MEX arrays, with the indices and conversions that they need.
class Arrays {
 public:
  krysdp_array view(const mxArray* given, const std::string& name) {
    if ((!mxIsNumeric(given) && !mxIsLogical(given)) || mxGetNumberOfDimensions(given) != 2)
      throw std::invalid_argument(name + " must be a matrix of numbers");
    if (!mxIsDouble(given)) {
      auto* input = const_cast<mxArray*>(given);
      mxArray* converted = nullptr;
      mexCallMATLAB(1, &converted, 1, &input, "double");
      given = converted;
    }
    krysdp_array array{static_cast<std::int64_t>(mxGetM(given)),
                       static_cast<std::int64_t>(mxGetN(given)),
                       nullptr,
                       nullptr,
                       mxGetPr(given),
                       mxIsComplex(given) ? mxGetPi(given) : nullptr};
    if (!mxIsSparse(given)) return array;
    array.starts = indices_.emplace_back(mxGetJc(given), mxGetJc(given) + array.columns + 1).data();
    array.indices =
        indices_.emplace_back(mxGetIr(given), mxGetIr(given) + array.starts[array.columns]).data();
    return array;
  }

  // Only the nonzeros of a sparse array, which is all that counts in a field of K.
  krysdp_cones field(const mxArray* given, const char* name) {
    const krysdp_array array = view(given, std::string("K.") + name);
    return {name, array.starts != nullptr ? array.starts[array.columns] : array.rows * array.columns,
            array.real};
  }

 private:
  std::deque<std::vector<std::int64_t>> indices_;
};

// Fields that SeDuMi does not read, as YALMIP's K has them, are passed over unless they name a cone.
std::vector<krysdp_cones> cones_of(const mxArray* k, Arrays& arrays) {
  if (!mxIsStruct(k) || mxGetNumberOfElements(k) != 1) throw std::invalid_argument("K must be a structure");
  std::vector<krysdp_cones> cones{{"f", 0, nullptr}};
  for (const char* name : {"f", "l", "q", "r", "s", "xcomplex", "scomplex", "ycomplex", "exponential",
                           "dual_exponential", "power", "z", "e", "ep", "ed", "p"}) {
    const mxArray* values = mxGetField(k, 0, name);
    if (values == nullptr) continue;
    const krysdp_cones field = arrays.field(values, name);
    if (std::any_of(field.values, field.values + field.count, [](double value) { return value != 0; }))
      cones.push_back(field);
  }
  return cones;
}

// The length of x, which the library has still to check.
double length_of(const std::vector<krysdp_cones>& cones) {
  double length = 0;
  for (const auto& [field, count, values] : cones) {
    const std::string name = field;
    for (std::int64_t k = 0; k < count && !name.ends_with("complex"); ++k)
      length += name == "s" || name == "z"      ? values[k] * values[k]
                : name == "power"               ? 3
                : name.ends_with("exponential") ? 3 * values[k]
                                                : values[k];
  }
  return length;
}

struct Settings {
  krysdp_options options{};
  std::string method, newton;
  int file = 1;  // of the log, or zero
  double rough_tolerance = 1e-3;

  // SeDuMi's other parameters steer its own steps, and have no effect.
  void read(const mxArray* given) {
    if (mxIsEmpty(given)) return;
    if (!mxIsStruct(given)) throw std::invalid_argument("the options must be a structure");
    const auto take = [&]<class Value>(const char* name, Value& target) {
      const mxArray* value = mxGetField(given, 0, name);
      if (value == nullptr || mxIsEmpty(value)) return;
      if constexpr (std::is_same_v<Value, std::string>) {
        if (!mxIsChar(value)) throw std::invalid_argument(std::string(name) + " must be a text");
        target = mxArrayToString(value);
      } else {
        if (!mxIsNumeric(value) && !mxIsLogical(value))
          throw std::invalid_argument(std::string(name) + " must be a number");
        const double number = mxGetScalar(value);
        target =
            static_cast<Value>(std::is_integral_v<Value> ? std::min(1e9, std::max(-1e9, number)) : number);
      }
    };
    take("eps", options.tolerance);
    take("maxiter", options.max_iterations);
    take("fid", file);
    take("bigeps", rough_tolerance);
    take("time_limit", options.time_limit);
    take("memory_limit", options.memory_limit);
    take("threads", options.threads);
    take("presolve", options.presolve);
    take("symmetry", options.symmetry);
    take("method", method);
    take("newton", newton);
    if (options.tolerance == 0) options.tolerance = 1e-15;  // as far as it can go
    if (!method.empty()) options.method = method.c_str();
    if (!newton.empty()) options.newton = newton.c_str();
  }

  // A file that cannot be written costs only its log.
  void print(const std::string& line) const {
    if (file == 1) mexPrintf("%s\n", line.c_str());
    if (file <= 1) return;
    std::array inputs{mxCreateDoubleScalar(file), mxCreateString("%s\n"), mxCreateString(line.c_str())};
    if (mxArray* failure = mexCallMATLABWithTrap(0, nullptr, inputs.size(), inputs.data(), "fprintf"))
      mxDestroyArray(failure);
    std::ranges::for_each(inputs, mxDestroyArray);
  }
};

int listen(const char* line, void* user) {
  if (*line != 0) static_cast<Settings*>(user)->print(line);
#ifdef HAVE_OCTAVE
  return octave_interrupt_state > 0 ? 1 : 0;
#else
  return 0;
#endif
}

bool is_infeasible(int status) {
  return status == KRYSDP_PRIMAL_INFEASIBLE || status == KRYSDP_DUAL_INFEASIBLE;
}

mxArray* info_of(int status, bool has_both_rays, const krysdp_info& info, const Settings& settings,
                 double cpu_seconds) {
  const bool infeasible = is_infeasible(status);
  double error = 0;  // a ray has passed its own check
  for (const double part : info.dimacs)
    error = infeasible || std::abs(part) <= error ? error : std::abs(part);
  const bool solved = status == KRYSDP_OPTIMAL || error <= settings.rough_tolerance;
  mxArray* result = mxCreateStructMatrix(1, 1, 0, nullptr);
  const auto set = [&](const char* name, mxArray* value) {
    mxSetFieldByNumber(result, 0, mxAddField(result, name), value);
  };
  const auto row = [](const double* values, int count) {
    mxArray* array = mxCreateDoubleMatrix(1, count, mxREAL);
    std::copy_n(values, count, mxGetPr(array));
    return array;
  };
  set("iter", mxCreateDoubleScalar(static_cast<double>(info.iterations)));
  set("feasratio", mxCreateDoubleScalar(infeasible ? -1 : solved ? 1 : 0));
  set("pinf", mxCreateDoubleScalar(status == KRYSDP_PRIMAL_INFEASIBLE || has_both_rays ? 1 : 0));
  set("dinf", mxCreateDoubleScalar(status == KRYSDP_DUAL_INFEASIBLE || has_both_rays ? 1 : 0));
  set("numerr", mxCreateDoubleScalar(status == KRYSDP_OPTIMAL || infeasible ? 0 : solved ? 1 : 2));
  set("r0", mxCreateDoubleScalar(error));
  set("timing", row(std::array{0.0, info.seconds, 0.0}.data(), 3));
  set("wallsec", mxCreateDoubleScalar(info.seconds));
  set("cpusec", mxCreateDoubleScalar(cpu_seconds));
  set("err", row(info.dimacs, 6));
  set("status", mxCreateString(krysdp_status_name(status)));
  set("message", mxCreateString(info.message));
  set("engine", mxCreateString(info.engine));
  set("warnings", mxCreateString(info.warnings));
  return result;
}

// The library writes straight into the arrays that are returned.
struct Column {
  Column(double length, bool complex)
      : array(mxCreateDoubleMatrix(static_cast<mwSize>(length), 1, complex ? mxCOMPLEX : mxREAL)),
        real(mxGetPr(array)),
        imaginary(complex ? mxGetPi(array) : nullptr) {}

  mxArray* array;
  double *real, *imaginary;
};

// A ray shows one side infeasible. Without its own objective, the other side shows whether it is too.
bool find_other_ray(krysdp_problem problem, int status, Settings settings, double seconds, const Column& x,
                    const Column& y) {
  const bool has_y = status == KRYSDP_PRIMAL_INFEASIBLE;
  (has_y ? problem.b : problem.c) = {};
  settings.file = 0;
  settings.options.user = &settings;
  if (double& limit = settings.options.time_limit; limit >= 0) limit = std::max(0.0, limit - seconds);
  const Column& other = has_y ? x : y;
  const krysdp_solution room = has_y ? krysdp_solution{x.real, x.imaginary, nullptr, nullptr}
                                     : krysdp_solution{nullptr, nullptr, y.real, y.imaginary};
  if (krysdp_solve(&problem, &settings.options, &room, nullptr) ==
      (has_y ? KRYSDP_DUAL_INFEASIBLE : KRYSDP_PRIMAL_INFEASIBLE))
    return true;
  for (double* part : {other.real, other.imaginary})
    std::fill_n(part, part != nullptr ? mxGetM(other.array) : 0, 0.0);
  return false;
}

std::array<mxArray*, 3> answer(const krysdp_problem& problem, double length, Settings& settings) {
  const bool complex =
      std::any_of(problem.cones, problem.cones + problem.cone_fields, [](const krysdp_cones& cones) {
        return std::string_view(cones.name).ends_with("complex") || std::string_view(cones.name) == "z";
      });
  const auto count = static_cast<double>(problem.transposed != 0 ? problem.a.columns : problem.a.rows);
  // Octave copies what a MEX function returns.
  if (double& limit = settings.options.memory_limit; limit > 0) {
    const double bytes = (complex ? 2 : 1) * sizeof(double) * (length + count);
    if (2 * bytes >= limit)
      throw std::invalid_argument("not enough memory: x and y alone need more than memory_limit");
    limit -= bytes;
  }
  const Column x(length, complex);
  const Column y(count, complex);
  const krysdp_solution solution{x.real, x.imaginary, y.real, y.imaginary};
  krysdp_info info;
  const std::clock_t began = std::clock();
  const int status = krysdp_solve(&problem, &settings.options, &solution, &info);
  if (status < 0) throw std::invalid_argument(info.message);
  const bool has_both_rays =
      is_infeasible(status) && find_other_ray(problem, status, settings, info.seconds, x, y);
  settings.print(std::string("krysdp ") + krysdp_version() + ": " + krysdp_status_name(status) + " (" +
                 info.message + ')');
  if (info.warnings[0] != 0) settings.print(info.warnings);
  return {x.array, y.array,
          info_of(status, has_both_rays, info, settings,
                  static_cast<double>(std::clock() - began) / CLOCKS_PER_SEC)};
}

std::array<mxArray*, 3> solve(int count, const mxArray* const* inputs) {
  if (count < 2 || count > 5)
    throw std::invalid_argument("usage: [x, y, info] = krysdp(A, b, c, K, options)");
  Arrays arrays;
  const bool has_cost = count > 2 && !mxIsStruct(inputs[2]);
  const int k = has_cost ? 3 : 2;
  krysdp_problem problem{arrays.view(inputs[0], "A"),
                         arrays.view(inputs[1], "b"),
                         has_cost ? arrays.view(inputs[2], "c") : krysdp_array{},
                         0,
                         0,
                         nullptr};
  const auto longer = static_cast<double>(std::max(problem.a.rows, problem.a.columns));
  const double costs = static_cast<double>(problem.c.rows * problem.c.columns);
  const double all = costs > 1 ? costs : longer;
  const std::vector<krysdp_cones> cones = k < count && !mxIsEmpty(inputs[k])
                                              ? cones_of(inputs[k], arrays)
                                              : std::vector<krysdp_cones>{{"l", 1, &all}};
  problem.cones = cones.data();
  problem.cone_fields = static_cast<int>(cones.size());
  const double length = length_of(cones);
  problem.transposed =
      static_cast<double>(problem.a.rows) == length ? 1 : 0;  // as in SeDuMi, also if A is square
  if (!has_cost && static_cast<double>(problem.b.rows * problem.b.columns) == length &&
      problem.a.rows != problem.a.columns)
    std::swap(problem.b, problem.c);
  Settings settings;
  krysdp_default_options(&settings.options);
  if (k + 1 < count) settings.read(inputs[k + 1]);
  settings.options.listen = listen;
  settings.options.user = &settings;
  if (!(length >= 0 && length <= std::max(longer, costs)))
    throw std::invalid_argument("K describes more variables than A and c have");
  return answer(problem, length, settings);
}

}  // namespace

// An error may leave by a long jump, so it is raised once no destructor is left to run.
void mexFunction(int wanted, mxArray** outputs, int count,
                 const mxArray** inputs) {  // NOLINT(readability-identifier-naming)
  static std::string failure;
  mexLock();  // OpenMP's threads outlive the call
  try {
    std::ranges::copy_n(solve(count, inputs).begin(), std::clamp(wanted, 1, 3), outputs);
    return;
  } catch (const std::exception& error) {
    failure = error.what();
  }
  mexErrMsgIdAndTxt("krysdp:refused", "%s", failure.c_str());
}
