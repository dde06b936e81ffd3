/* A stiffly accurate Rosenbrock method of order 5(4) for index-1 DAEs, with dense output. The coefficients are those
   of CasADi's `rosenbrock` integrator, in the transformed form of Hairer and Wanner (1996), section IV.7. */
#define STAGES 8
#define GAMMA 0.3323340443279715
static const double NODES[STAGES] =
    {0, 0.9970021329839144, 0.4265085542531599, 0.2802090035286922, 0.71092441483117,
     1, 1, 1};
static const double TIME_WEIGHTS[STAGES] =
    {0.3323340443279715, -0.664668088655943, -0.2507794063744463, -0.1351217186597057, -0.0209909294434234};
static const double A[STAGES][STAGES] = {
    {0},
    {3},
    {2.2625164943195855, 0.48957172492036455},
    {1.8207298690090707, 0.4023862010533708, 0.2289990679155376},
    {3.0949770951948423, 0.23318620904471848, 2.2882530454677346, -3.0431549865184486},
    {1.8075057891143271, 2.0382295206887675, 4.437531232348531, -18.08857658243058, -20.138808247906564},
    {1.8075057891143271, 2.0382295206887675, 4.437531232348531, -18.08857658243058, -20.138808247906564,
     1},
    {1.8075057891143271, 2.0382295206887675, 4.437531232348531, -18.08857658243058, -20.138808247906564,
     1, 1},
};
static const double C[STAGES][STAGES] = {
    {0},
    {-9.027061931215753},
    {-8.85608409945308, -1.7882276209139916},
    {-9.066054934352445, -1.7859491524370121, -1.672032237588609},
    {4.306348298454549, 2.1398710905230973, -6.681140940837806, 20.333495199209175},
    {5.671613279504361, -6.009198302864324, 0.5782130859414105, 39.40070673772764, 67.17651011608467},
    {3.094323161983463, -10.24195093838637, -2.031144884556981, 53.557473269782115, 100.44521201470502,
     -4.594607726668045},
    {1.1967285645452388, -13.360299428961955, -3.9288791627929323, 63.94651315695071, 124.93956307678002,
     -5.767381120066884, -4.7365886307319425},
};
static const double DENSE[4][STAGES] = {
    {12.398977620425454, 2.8462483055999557, -5.016085530863184, 18.248972440745515, 0.9952102810476361,
     -0.3194807937223538, 1.3624786932362027, -9.918377515041326},
    {-15.770721017478769, -8.849569292579424, 20.181205420787922, -37.60425934976661, 31.489803637406165,
     -0.26608146133556937, -10.023463430505151, 48.48710158371411},
    {3.205057443945909, 4.665877344235757, -11.059080001619666, 9.678838514326179, -27.18039961097592,
     -0.008675848084944496, 15.617830041060826, -70.58922616357775},
    {1.9741917422217332, 3.3756731634324804, 0.3314913440434597, -8.412128187735664, -25.443422555384444,
     1.5942381031428676, -5.956845303791877, 33.02050209490497},
};

#define LOOKS 8           /* at the guards, in each step */
#define STUMBLES 200
#define STEPS_A_CALL 50000 /* then the caller may report progress, or be interrupted */

typedef struct {
    double *f, *jacobian, *by_time;
} Slope;

typedef struct {
    Work w;
    Run *run;
    Int n, total; /* without and with the quadratures */
    double local, h;
    int stumbles; /* rejections in a row among steps that hardly move the states */
    Slope here, next;
    double *stages, *dense, *end, *trial, *rates, *tolerances, *truths, *margins;
} Stepper;

static int linearise(Stepper *s, double local, const double *y, Slope *slope) {
    const Run *run = s->run;
    call(&s->w, run->jacobian, local, y, run->slopes + s->w.segment * run->nu, slope->f, slope->jacobian, slope->by_time);
    double sum = 0;
    for (Int i = 0; i < s->total; i++) sum += slope->f[i];
    /* An infinite slope, as of sqrt at 0, is left to the error control. */
    for (Int i = 0; i < s->total; i++)
        if (!isfinite(slope->by_time[i])) slope->by_time[i] = 0;
    for (Int k = 0; k < run->entries; k++)
        if (!isfinite(slope->jacobian[k])) slope->jacobian[k] = 0;
    return isfinite(sum);
}

/* Newton's method for the algebraic variables, from close by. Leaves them as they were if it fails. */
static int project(Stepper *s) {
    const Run *run = s->run;
    const Int nx = run->nx, nz = run->nz;
    double *y = s->end, *step = s->rates, previous = INFINITY;
    memcpy(y, run->y, s->n * sizeof(double));
    for (int iteration = 0; iteration < 12 && linearise(s, s->local, y, &s->next); iteration++) {
        memset(s->w.matrix, 0, nz * nz * sizeof(double));
        for (Int k = 0; k < run->entries && run->rows[k] < s->n; k++)
            if (run->rows[k] >= nx && run->columns[k] >= nx)
                s->w.matrix[(run->rows[k] - nx) * nz + run->columns[k] - nx] = -s->next.jacobian[k];
        if (!factor(s->w.matrix, s->w.pivots, nz)) return 0;
        memcpy(step, s->next.f + nx, nz * sizeof(double));
        solve(s->w.matrix, s->w.pivots, nz, step);
        double size = 0;
        for (Int i = 0; i < nz; i++) {
            size = worse(size, fabs(step[i]) / (fabs(run->y[nx + i]) + run->scales[nx + i]));
            y[nx + i] += step[i];
        }
        if (size < 1e-9) return memcpy(run->y + nx, y + nx, nz * sizeof(double)), 1;
        if (iteration > 2 && !(size < previous)) return 0;
        previous = size;
    }
    return 0;
}

/* Fills the stages and the step's end. The last stage is the estimate of the error. */
static int attempt(Stepper *s) {
    const Run *run = s->run;
    const Int nx = run->nx, n = s->n, total = s->total;
    const double h = s->h, *restrict y = run->y;
    double *restrict trial = s->trial, *restrict memory = s->end;
    if (!factor_shifted(&s->w, s->here.jacobian, 1 / (h * GAMMA), 0)) return 0;
    Int first_quadrature_entry = 0;
    while (first_quadrature_entry < run->entries && run->rows[first_quadrature_entry] < n) first_quadrature_entry++;
    for (int i = 0; i < STAGES; i++) {
        double *restrict stage = s->stages + i * total;
        for (Int k = 0; k < n; k++) {
            double sum = y[k];
            for (int j = 0; j < i; j++) sum += A[i][j] * s->stages[j * total + k];
            trial[k] = sum;
        }
        if (i)
            call(&s->w, run->rates, s->local + NODES[i] * h, trial, 0, stage, 0, 0);
        else
            memcpy(stage, s->here.f, total * sizeof(double));
        for (Int k = 0; k < total; k++) memory[k] = 0;
        for (int j = 0; j < i; j++) {
            const double weight = C[i][j] / h, *restrict earlier = s->stages + j * total;
            for (Int k = 0; k < total; k++) memory[k] += weight * earlier[k];
        }
        for (Int k = nx; k < n; k++) memory[k] = 0;
        for (Int k = 0; k < total; k++) stage[k] += memory[k] + TIME_WEIGHTS[i] * h * s->here.by_time[k];
        solve(s->w.matrix, s->w.pivots, n, stage);
        for (Int k = first_quadrature_entry; k < run->entries; k++)
            stage[run->rows[k]] += s->here.jacobian[k] * stage[run->columns[k]];
        for (Int k = n; k < total; k++) stage[k] *= h * GAMMA;
    }
    for (Int k = 0; k < total; k++) {
        double change = s->stages[(STAGES - 1) * total + k];
        for (int j = 0; j < STAGES - 1; j++) change += A[STAGES - 1][j] * s->stages[j * total + k];
        s->end[k] = y[k] + change;
        double size = k < n ? fmax(fabs(y[k]), fabs(s->end[k])) : fabs(change) + 0.01 * run->variation[k - n];
        s->tolerances[k] = run->rtol * (size + run->scales[k]);
    }
    for (Int k = n - run->unchecked; k < n; k++) s->tolerances[k] = DBL_MAX;
    return 1;
}

static double weighed(const Stepper *s, const double *errors, Int count) {
    double largest = 0;
    for (Int k = 0; k < count; k++) largest = worse(largest, fabs(errors[k]) / s->tolerances[k]);
    return largest;
}

static void fill_dense(Stepper *s) {
    for (int power = 0; power < 4; power++) {
        double *restrict row = s->dense + power * s->total;
        for (Int k = 0; k < s->total; k++) row[k] = 0;
        for (int j = 0; j < STAGES; j++)
            for (Int k = 0; k < s->total; k++) row[k] += DENSE[power][j] * s->stages[j * s->total + k];
    }
}

/* How far the polynomial is from the solution at `theta`, given the rates there and a factored matrix. */
static double defect(Stepper *s, double theta, const double *rates) {
    const double *c = s->dense;
    const Int stride = s->total;
    for (Int k = 0; k < s->n; k++) s->trial[k] = rates[k];
    for (Int k = 0; k < s->run->nx; k++)
        s->trial[k] -= (c[k] + theta * (2 * c[stride + k] + theta * (3 * c[2 * stride + k] + theta * 4 * c[3 * stride + k]))) / s->h;
    solve(s->w.matrix, s->w.pivots, s->n, s->trial);
    return weighed(s, s->trial, s->n);
}

/* Whether the step left a stiff branch, whose Jacobian would have damped the estimate of the error as well. */
static int softened(const Stepper *s) {
    const Run *run = s->run;
    for (Int k = 0; k < run->entries && run->rows[k] < s->n; k++)
        if (fabs(s->next.jacobian[k]) < 0.1 * fabs(s->here.jacobian[k])) return 1;
    return 0;
}

/* The step's error, relative to the tolerance. On success `next` holds the slope at its end. */
static double judge(Stepper *s, int looked_into, int *has_dense) {
    const Run *run = s->run;
    double error = weighed(s, s->stages + (STAGES - 1) * s->total, s->total);
    if (error > 1) return error;
    if ((*has_dense = looked_into)) {
        /* The estimate says nothing of stiff and algebraic variables inside the step. */
        fill_dense(s);
        interpolate(run->y, s->dense, s->total, s->n, 0.42, s->trial);
        call(&s->w, run->rates, s->local + 0.42 * s->h, s->trial, 0, s->rates, 0, 0);
        if ((error = worse(error, defect(s, 0.42, s->rates))) > 1) return error;
    }
    if (!linearise(s, s->local + s->h, s->end, &s->next)) return INFINITY;
    if (softened(s) && factor_shifted(&s->w, s->next.jacobian, 1 / (s->h * GAMMA), 0)) {
        if (!*has_dense) fill_dense(s), *has_dense = 1;
        double late = 0.1 * defect(s, 1, s->next.f);
        if (!(late <= 1)) return worse(error, late);
    }
    return error;
}

/* No step is short enough for a jump in an algebraic variable. Once steps hardly move the states, this sets up an
   Euler step across it, after which the caller solves for the algebraic variables again. */
static int leap(Stepper *s, double left, int last_chance) {
    const Run *run = s->run;
    double h = fmin(left, 1e-10 * run->span);
    for (Int k = 0; k < run->nx; k++) h = fmin(h, run->rtol * (fabs(run->y[k]) + run->scales[k]) / fabs(s->here.f[k]));
    /* A fast transient needs short steps too, but gets through without being rejected again and again. */
    s->stumbles = s->h < 0.1 * h || h == left ? s->stumbles + 1 : 0;
    if (s->stumbles < STUMBLES && !(s->stumbles && last_chance)) return 0;
    s->h = h;
    memset(s->dense, 0, 4 * s->total * sizeof(double));
    for (Int k = 0; k < s->total; k++) {
        s->dense[k] = k < run->nx || k >= s->n ? h * s->here.f[k] : 0;
        s->end[k] = run->y[k] + s->dense[k];
    }
    return 1;
}

static int guards_differ(Stepper *s, double theta, double *margins) {
    const Run *run = s->run;
    interpolate(run->y, s->dense, s->total, s->n, theta, s->trial);
    call(&s->w, run->guards, s->local + theta * s->h, theta ? s->trial : run->y, 0, s->truths, margins, 0);
    for (Int i = 0; i < run->ng; i++)
        if (s->truths[i] != run->truths[i]) return 1;
    return 0;
}

/* The share of the step at which a guard first changes, or 2. */
static double first_change(Stepper *s) {
    const Int ng = s->run->ng;
    double *m = s->margins, low = 0, high = 2;
    guards_differ(s, 0, m);
    for (int look = 1; look <= LOOKS && high > 1; look++)
        if (guards_differ(s, (double)look / LOOKS, m + look * ng)) low = (look - 1.0) / LOOKS, high = (double)look / LOOKS;
    /* A margin may also touch zero between two looks: try where a parabola through three of them turns. */
    for (int look = 1; look < LOOKS && look + 1 <= high * LOOKS; look++)
        for (Int i = 0; i < ng; i++) {
            double before = m[(look - 1) * ng + i], middle = m[look * ng + i], after = m[(look + 1) * ng + i];
            double bend = before - 2 * middle + after, offset = (before - after) / (2 * bend), theta = (look + offset) / LOOKS;
            if (fabs(offset) < 1 && fabs(middle) < 2 * fabs(bend) && theta < high && guards_differ(s, theta, m + (LOOKS + 1) * ng))
                low = floor(theta * LOOKS) / LOOKS, high = theta;
        }
    const double resolution = 2 * DBL_EPSILON * fmax(1, fabs(s->run->t) / s->h);
    while (high <= 1 && high - low > resolution) {
        double middle = (low + high) / 2;
        if (guards_differ(s, middle, m)) high = middle; else low = middle;
    }
    return high <= 1 ? fmin(1, fmax(high, resolution)) : high;
}

/* Moves to the share `theta` of the step, which is at time `t`, and writes the outputs before it. */
static void accept(Stepper *s, double theta, double t) {
    Run *run = s->run;
    const Int n = s->n, total = s->total;
    for (; run->next_output < run->output_count && run->times[run->next_output] < t; run->next_output++) {
        double share = (run->times[run->next_output] - run->t) / s->h, *row = run->outputs + run->next_output * total;
        if (share > 0) interpolate(run->y, s->dense, total, total, share, row); else memcpy(row, run->y, total * sizeof(double));
    }
    if (run->tape) {
        double *record = run->tape + run->taped++ * (3 + 5 * n);
        record[0] = s->w.segment, record[1] = s->local, record[2] = s->h;
        for (int row = 0; row < 5; row++)
            memcpy(record + 3 + row * n, row ? s->dense + (row - 1) * total : run->y, n * sizeof(double));
    }
    if (theta < 1) interpolate(run->y, s->dense, total, total, theta, s->end);
    for (Int k = n; k < total; k++) run->variation[k - n] += fabs(s->end[k] - run->y[k]);
    for (Int k = 0; k < run->nx; k++) run->peaks[k] = fmax(run->peaks[k], fabs(s->end[k]));
    memcpy(run->y, s->end, total * sizeof(double));
    run->t = t, s->local += theta * s->h, run->steps++;
    Slope spare = s->here;
    s->here = s->next, s->next = spare;
}

/* Integrates up to `stop` within one segment. Returns -1 if it gets there, and else why it did not. */
static int cross(Stepper *s, double stop, Int last_step) {
    Run *run = s->run;
    const double origin = run->knots[s->w.segment], length = stop - origin;
    int rejections = 0;
    if (!linearise(s, s->local, run->y, &s->here)) return FAILED;
    while (run->t < stop) {
        if (run->steps >= last_step || (run->tape && run->taped == run->tape_room)) return STOPPED;
        double wanted = fmin(run->step, run->longest_step), left = length - s->local;
        int final = left <= 1.05 * wanted;
        s->h = final ? fmax(left, DBL_EPSILON * length) : fmin(wanted, left / 2);
        double t = final ? stop : fmin(stop, origin + (s->local + s->h));
        Int output = run->next_output + (run->next_output < run->output_count && run->times[run->next_output] <= run->t);
        int looked_into = run->ng || run->tape || (output < run->output_count && run->times[output] < t), has_dense = 0;
        int attempted = attempt(s);
        double error = attempted ? judge(s, looked_into, &has_dense) : INFINITY;
        int leaps = error > 1 && run->nz && leap(s, left, rejections >= 60 || s->h < 1e-24 * run->span);
        if (leaps) t = s->h == left ? stop : origin + (s->local + s->h), run->step = s->h;
        double change = fmax(0.1, fmin(rejections ? 1 : 6, 0.9 * pow(error + 1e-10, -0.2)));
        if (error > 1 && !leaps) {
            run->step = s->h * (rejections ? fmin(change, 0.5) : change);
            for (Int k = 0; k < s->n && attempted; k++) run->errors[k] = s->stages[(STAGES - 1) * s->total + k] / s->tolerances[k];
            /* A step may be too short to move the clock, as when a relay opens on a coil late in a long run. */
            if (++rejections > 60 || run->step < 1e-25 * run->span) return FAILED;
            if (rejections % 4 == 2 && run->nz && project(s) && !linearise(s, s->local, run->y, &s->here)) return FAILED;
            continue;
        }
        if (!leaps) run->step = s->h < wanted && change >= 1 ? fmax(wanted, s->h * change) : s->h * change;
        double theta = run->ng ? first_change(s) : 2;
        accept(s, fmin(theta, 1), theta < 1 ? fmin(t, origin + (s->local + theta * s->h)) : t);
        if (theta <= 1 || leaps) return STOPPED;
        rejections = 0;
    }
    return -1;
}

/* Integrates towards `stop`, and stops early where a guard changes or the caller's help is needed. */
EXPORT int advance(Run *run, double stop) {
    Stepper s = {.run = run, .n = run->nx + run->nz, .total = run->nx + run->nz + run->nq};
    if (!open_work(&s.w, run, (STAGES + 12) * s.total + 2 * run->entries + (LOOKS + 3) * run->ng)) return FAILED;
    Work *w = &s.w;
    s.here = (Slope){take(w, s.total), take(w, run->entries), take(w, s.total)};
    s.next = (Slope){take(w, s.total), take(w, run->entries), take(w, s.total)};
    s.stages = take(w, STAGES * s.total), s.dense = take(w, 4 * s.total), s.end = take(w, s.total);
    s.trial = take(w, s.total), s.rates = take(w, s.total), s.tolerances = take(w, s.total);
    s.truths = take(w, run->ng), s.margins = take(w, (LOOKS + 2) * run->ng);
    w->segment = run->segment;
    s.local = run->t - run->knots[w->segment];
    const Int last_step = run->steps + STEPS_A_CALL;
    int status;
    while ((status = cross(&s, fmin(stop, run->knots[w->segment + 1]), last_step)) < 0 && run->t < stop) {
        w->segment++, s.local = 0;
        if (run->jumps[w->segment] && ((run->nz && !project(&s)) || (run->ng && guards_differ(&s, 0, s.margins)))) break;
    }
    free(w->memory);
    return status < 0 ? STOPPED : status;
}
