/* What the integrators share. `_Run` in compiled.py mirrors this structure field by field. */
#include <float.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT
#endif

typedef long long Int;
typedef int (*Kernel)(const double **arguments, double **results, Int *integer_work, double *work, int memory);

enum { STOPPED, FAILED };

typedef struct {
    /* The model: y = [x; z], followed in F by the quadratures. */
    Int nx, nz, nq, ng, nu, entries, constant_count, kernel_work;
    Int unchecked; /* how many of the last z are left out of the error control */
    Kernel constants, rates, jacobian, guards;
    const Int *rows, *columns;
    const double *p;
    /* Inputs are straight lines between knots, and time counts from the latest knot. */
    const double *knots, *values, *slopes;
    const Int *jumps;
    /* Error control: for a quadrature, the scale is that of its integral. */
    double rtol, longest_step, span;
    const double *scales;
    /* Outputs. */
    const double *times;
    double *outputs;
    Int output_count, next_output;
    /* The run so far. */
    double t, step;
    Int segment, steps;
    double *y, *variation, *peaks, *errors;
    const double *truths;
    /* Steps kept for the adjoint. */
    double *tape;
    Int tape_room, taped;
} Run;

typedef struct {
    const Run *run;
    const double **arguments;
    double **results, *kernel_work, *constants, *u, *matrix, *free_memory;
    Int *integer_work, *pivots, segment;
    double t;
    void *memory;
} Work;

static double *take(Work *w, Int count) {
    w->free_memory += count;
    return w->free_memory - count;
}

/* Sets up `w` with room for `spare` more numbers, and works out what depends on the parameters alone. */
static int open_work(Work *w, const Run *run, Int spare) {
    Int n = run->nx + run->nz, room = run->kernel_work + 8;
    w->run = run;
    w->free_memory = w->memory = calloc(4 * room + run->constant_count + run->nu + n * n + n + spare, sizeof(double));
    if (!w->memory) return 0;
    w->arguments = (const double **)take(w, room);
    w->results = (double **)take(w, room);
    w->integer_work = (Int *)take(w, room);
    w->kernel_work = take(w, room);
    w->constants = take(w, run->constant_count);
    w->u = take(w, run->nu);
    w->matrix = take(w, n * n);
    w->pivots = (Int *)take(w, n);
    w->arguments[0] = run->p;
    w->results[0] = w->constants;
    run->constants(w->arguments, w->results, w->integer_work, w->kernel_work, 0);
    return 1;
}

/* Every kernel takes (t, y, u, constants, extra) and gives up to three results. */
static inline void call(Work *w, Kernel kernel, double local, const double *y, const double *extra, double *first,
                        double *second, double *third) {
    const Run *run = w->run;
    const double *values = run->values + w->segment * run->nu, *slopes = run->slopes + w->segment * run->nu;
    for (Int i = 0; i < run->nu; i++) w->u[i] = values[i] + slopes[i] * local;
    w->t = run->knots[w->segment] + local;
    w->arguments[0] = &w->t, w->arguments[1] = y, w->arguments[2] = w->u;
    w->arguments[3] = w->constants, w->arguments[4] = extra;
    w->results[0] = first, w->results[1] = second, w->results[2] = third;
    kernel(w->arguments, w->results, w->integer_work, w->kernel_work, 0);
}

/* LU with row pivoting, in place. The diagonal keeps reciprocals. */
static int factor(double *a, Int *pivots, Int n) {
    for (Int k = 0; k < n; k++) {
        Int best = k;
        for (Int i = k + 1; i < n; i++)
            if (fabs(a[i * n + k]) > fabs(a[best * n + k])) best = i;
        pivots[k] = best;
        if (!(fabs(a[best * n + k]) > 0 && fabs(a[best * n + k]) <= DBL_MAX)) return 0;
        for (Int j = 0; j < n && best != k; j++) {
            double kept = a[k * n + j];
            a[k * n + j] = a[best * n + j], a[best * n + j] = kept;
        }
        double reciprocal = a[k * n + k] = 1 / a[k * n + k];
        for (Int i = k + 1; i < n; i++) {
            if (a[i * n + k] == 0) continue;
            double multiple = a[i * n + k] *= reciprocal;
            for (Int j = k + 1; j < n; j++) a[i * n + j] -= multiple * a[k * n + j];
        }
    }
    return 1;
}

static inline void solve(const double *a, const Int *pivots, Int n, double *b) {
    for (Int i = 0; i < n; i++) {
        double sum = b[pivots[i]];
        b[pivots[i]] = b[i];
        for (Int j = 0; j < i; j++) sum -= a[i * n + j] * b[j];
        b[i] = sum;
    }
    for (Int i = n - 1; i >= 0; i--) {
        double sum = b[i];
        for (Int j = n - 1; j > i; j--) sum -= a[i * n + j] * b[j];
        b[i] = sum * a[i * n + i];
    }
}

/* Factors `shift * M - J` or its transpose, where M is 1 for the states and 0 for the algebraic variables. */
static int factor_shifted(Work *w, const double *jacobian, double shift, int transposed) {
    const Run *run = w->run;
    const Int n = run->nx + run->nz, *rows = transposed ? run->columns : run->rows;
    const Int *columns = transposed ? run->rows : run->columns;
    memset(w->matrix, 0, n * n * sizeof(double));
    for (Int k = 0; k < run->entries && run->rows[k] < n; k++) w->matrix[rows[k] * n + columns[k]] = -jacobian[k];
    for (Int i = 0; i < run->nx; i++) w->matrix[i * n + i] += shift;
    return factor(w->matrix, w->pivots, n);
}

/* The polynomial through a step: `start`, then four rows of coefficients `stride` apart. */
static inline void interpolate(const double *start, const double *c, Int stride, Int count, double theta, double *y) {
    for (Int i = 0; i < count; i++)
        y[i] = start[i] + theta * (c[i] + theta * (c[stride + i] + theta * (c[2 * stride + i] + theta * c[3 * stride + i])));
}

/* The larger of two errors, where NaN counts as infinite. */
static inline double worse(double error, double other) { return other <= error ? error : other == other ? other : INFINITY; }
