#include <mutex>
#include <utility>

#include "core/error.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "python/bindings/bindings.hpp"

namespace sdgle::python {
namespace {

// Messages wait here for Python's own thread, so that no worker needs the GIL.
class Mailbox {
 public:
  using Messages = std::vector<std::pair<std::string, std::string>>;

  void post(Message kind, std::string_view text) {
    const std::scoped_lock lock(mutex_);
    messages_.emplace_back(kind == Message::kWarning ? "warning" : kind == Message::kNote ? "note" : "progress", text);
  }

  Messages take() {
    const std::scoped_lock lock(mutex_);
    return std::exchange(messages_, {});
  }

 private:
  std::mutex mutex_;
  Messages messages_;
};

void bind_running(nb::module_& module) {
  static Mailbox mailbox;
  set_listener([](Message kind, std::string_view text) { mailbox.post(kind, text); });
  module.def("take_messages", [] { return mailbox.take(); });
  module.def("set_stop_requested", set_stop_requested);
  module.def("set_threads", set_threads);
  module.attr("version") = SDGLE_VERSION;
  const nb::exception<Error> error(module, "Error", PyExc_RuntimeError);
  const nb::exception<UsageError> usage_error(module, "UsageError",
                                              nb::make_tuple(error, nb::handle(PyExc_ValueError)));
}

}  // namespace
}  // namespace sdgle::python

NB_MODULE(_core, module) {  // NOLINT(performance-unnecessary-value-param): the macro's own signature
  sdgle::python::bind_running(module);
  sdgle::python::bind_data(module);
  sdgle::python::bind_model(module);
  sdgle::python::bind_simulation(module);
  sdgle::python::bind_jobs(module);
  sdgle::python::bind_sampling(module);
}
