// The Python face of the runner.
#include "../plan/arguments.hpp"
#include "run.hpp"

using namespace runner;

namespace {

template <class T>
Buffer<T> buffer_of(const Array<T>& array) {
  return {array.data(), length(array)};
}

void run(Ints sizes, Ints offsets, Ints scopes, Ints asked_offsets, Ints asked, Ints adders, Index batch,
         Ints table_offsets, Ints table_scopes, Ints steps, Ints answer_starts, Array<const double> values, Ints starts,
         bool is_log, Ints given, Array<double> arena, Array<double> log_z, Array<double> answers,
         Array<std::int32_t> states, std::uint64_t seed, int threads, nb::callable poll) {
  const Structure structure = checked_structure(sizes, offsets, scopes, asked_offsets, asked, adders, batch);
  const Scopes tables = checked_scopes(table_offsets, table_scopes, structure.variables);
  require(length(steps) % kStepWidth == 0, "the steps are cut short");
  require(length(starts) == structure.factors.count, "need one start for each factor");
  require(length(answer_starts) >= structure.asked.count, "need one start for each answer");
  require(length(given) == structure.variables, "need one given state for each variable");
  require(states.ndim() == 2 && static_cast<Index>(states.shape(0)) == structure.variables, "need a row of states for each variable");
  const Numbers numbers{buffer_of(values), starts.data(),      is_log,           given.data(),
                        buffer_of(arena),  buffer_of(answers), buffer_of(log_z), answer_starts.data()};
  const Step* list = reinterpret_cast<const Step*>(steps.data());
  const Index count = length(steps) / kStepWidth;
  Index done = 0;
  Workers workers(threads, [&] {
    const nb::gil_scoped_acquire hold;
    if (PyErr_CheckSignals()) throw nb::python_error();
    poll(done);
  });
  const nb::gil_scoped_release release;
  Run run(structure, tables, numbers, Chooser({states.data(), static_cast<Index>(states.shape(1))}, seed), workers);
  while (done < count && run.perform(list[done])) ++done;
}

}  // namespace

NB_MODULE(runner, module) { module.def("run", &run); }
