#include "core/engines/path/methods/method.hpp"

#include "core/engines/path/methods/full_step.hpp"
#include "core/engines/path/methods/ip_pmm.hpp"
#include "core/engines/path/methods/kmm.hpp"
#include "core/engines/path/methods/predictor_corrector.hpp"

namespace krysdp::core {

std::unique_ptr<InteriorPointMethod> make_method(const Model& model, const Options& options) {
  switch (options.method) {
    case Method::kmm:
      return std::make_unique<Kmm>(model, options.kmm);
    case Method::ip_pmm:
      return std::make_unique<IpPmm>(model);
    case Method::full_nt:
    case Method::full_newton:
      return std::make_unique<FullStep>(model, options);
    case Method::predictor_corrector:
      break;
  }
  return std::make_unique<PredictorCorrector>(model, options);
}

}  // namespace krysdp::core
