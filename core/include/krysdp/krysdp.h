/* The C interface. It solves SeDuMi's form,
 *
 *     minimise c'x  subject to  A x = b,  x in K;          maximise b'y  subject to  c - A'y in the dual of
 * K.
 *
 * Different threads may call it at the same time. It never prints, and no exception leaves it. */
#ifndef KRYSDP_KRYSDP_H
#define KRYSDP_KRYSDP_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* NOLINTBEGIN(readability-identifier-naming, modernize-avoid-c-arrays) */

/* What krysdp_solve returns. From 0 to 9, those of krysdp::Status: there is a point or a ray. */
enum {
  KRYSDP_OPTIMAL,
  KRYSDP_PRIMAL_INFEASIBLE, /* y is a ray with b'y = 1 */
  KRYSDP_DUAL_INFEASIBLE,   /* x is a ray with c'x = -1 */
  KRYSDP_NEAR_OPTIMAL,
  KRYSDP_ITERATION_LIMIT,
  KRYSDP_STALLED,
  KRYSDP_NUMERICAL_FAILURE,
  KRYSDP_TIME_LIMIT,
  KRYSDP_INTERRUPTED,
  KRYSDP_CUTOFF,
  KRYSDP_INVALID_DATA = -1,
  KRYSDP_INVALID_OPTIONS = -2,
  KRYSDP_OUT_OF_MEMORY = -3,
  KRYSDP_ERROR = -4
};

/* By columns: compressed if `starts` is not null, and otherwise dense. `imaginary` may be null. */
typedef struct {
  int64_t rows, columns;
  const int64_t *starts, *indices;
  const double *real, *imaginary;
} krysdp_array;

/* A field of K: "f", "l", "q", "r", "exponential", "dual_exponential", "power", "s" and "z", which is their
 * order in x, or "xcomplex", "scomplex" or "ycomplex". "z" has Hermitian blocks. The exponential cones are
 * counted. A power cone is given by its exponent, which is negative for the dual cone. */
typedef struct {
  const char* name;
  int64_t count;
  const double* values;
} krysdp_cones;

typedef struct {
  krysdp_array a, b, c; /* an empty b or c stands for zeros */
  int transposed;       /* `a` is the conjugate transpose of A */
  int cone_fields;
  const krysdp_cones* cones;
} krysdp_problem;

/* As in krysdp::Options. A negative limit is none. */
typedef struct {
  double tolerance, time_limit, memory_limit;
  int64_t max_iterations;
  int threads, presolve, symmetry;
  const char *method, *newton;
  /* May be null. It gets each line of the log, and an empty text about ten times a second. Nonzero stops the
   * run. */
  int (*listen)(const char* line, void* user);
  void* user;
} krysdp_options;

/* The caller's arrays, of the lengths of c and of b. Any may be null. They count against the memory
 * limit. */
typedef struct {
  double *x, *x_imaginary, *y, *y_imaginary;
} krysdp_solution;

typedef struct {
  double objective, dual_objective, dimacs[6], seconds;
  int64_t iterations;
  char engine[32];
  char message[512];   /* why the run ended, or the cause of an error */
  char warnings[1024]; /* one to a line */
} krysdp_info;

/* The form of modelling languages,
 *
 *     minimise c'x + x'P x / 2 + constant  subject to  s = G x + h in K,
 *
 * with multipliers z in the dual of K. The cones list their rows as MathOptInterface does: a symmetric matrix
 * has its upper triangle by columns, unscaled, and a Hermitian one then the imaginary parts above its
 * diagonal. */
enum {
  KRYSDP_ZERO,
  KRYSDP_NONNEGATIVE,
  KRYSDP_SECOND_ORDER,
  KRYSDP_ROTATED_SECOND_ORDER,
  KRYSDP_EXPONENTIAL,
  KRYSDP_DUAL_EXPONENTIAL,
  KRYSDP_POWER,
  KRYSDP_DUAL_POWER,
  KRYSDP_SEMIDEFINITE,
  KRYSDP_HERMITIAN
};

typedef struct {
  int64_t kind, order; /* of a matrix, or else the count of rows */
  double exponent;     /* of a power cone */
} krysdp_cone;

typedef struct {
  krysdp_array g, p; /* real; `p` is the upper triangle, and may be empty */
  const double *h, *c;
  double constant;
  int64_t cone_count;
  const krysdp_cone* cones;
  const double *start_x, *start_z; /* either may be null */
  const char* engine;              /* as in krysdp::Options; may be null */
  double cutoff;                   /* likewise; NaN is none */
} krysdp_model;

/* The caller's arrays. Any may be null. */
typedef struct {
  double *x, *s, *z;
  double safe_bound; /* NaN if there is none */
} krysdp_answer;

/* NOLINTEND(readability-identifier-naming, modernize-avoid-c-arrays) */

#ifdef __GNUC__
#pragma GCC visibility push(default)
#endif

const char* krysdp_version(void);
void krysdp_default_options(krysdp_options* options);
/* `options`, `solution` and `info` may be null. */
int krysdp_solve(const krysdp_problem* problem, const krysdp_options* options,
                 const krysdp_solution* solution, krysdp_info* info);
/* Of anything that krysdp_solve returns. */
const char* krysdp_status_name(int status);
/* As krysdp_solve. The model is the primal problem: if it is infeasible z is a ray, and if its dual is, x. */
int krysdp_solve_model(const krysdp_model* model, const krysdp_options* options, krysdp_answer* answer,
                       krysdp_info* info);

#ifdef __GNUC__
#pragma GCC visibility pop
#endif

#ifdef __cplusplus
}
#endif

#endif
