/* The adjoint equations, integrated backwards under error control along the taped steps:
   M dλ/ds = Jᵀλ + ∂H/∂y with s = -t, where H is the integrand. The method is the L-stable ESDIRK of order 3(2) of
   Kennedy and Carpenter (2003), which looks at both ends of a step: J jumps at every corner of the model. The
   equations are linear, so each stage is one solve. */
#define BACK_STAGES 4
#define BACK_GAMMA 0.435866521508459
static const double BACK_NODES[BACK_STAGES] = {0, 2 * BACK_GAMMA, 0.6, 1};
static const double BACK_A[BACK_STAGES][BACK_STAGES] = {
    {0},
    {BACK_GAMMA, BACK_GAMMA},
    {0.2576482460664272, -0.0935147675748862, BACK_GAMMA},
    {0.1876410243467238, -0.5952974735769549, 0.9717899277217721, BACK_GAMMA},
};
static const double BACK_ERROR[BACK_STAGES] = {-0.0270992618766653, -0.1101352096920158, 0.1030649252013846, 0.0341695463672965};

/* Here `jacobian` gives J and ∂H/∂y, and `rates` gives ∂(H + λᵀF)/∂θ for the `nq` subjects θ. Both take [λ; weights]
   as their extra argument. `y` is [λ; the integrals of the rates]. The last `moving` subjects are inputs: for these,
   `moments` gets each segment's integral, plain and weighted by the local time. */
EXPORT int sweep_back(Run *run, double *extra, Int moving, double *moments) {
    const Int nx = run->nx, n = nx + run->nz, nq = run->nq;
    Work work = {0}, *w = &work;
    if (!open_work(w, run, (BACK_STAGES + 4) * (n + nq) + run->entries)) return FAILED;
    double *slopes = take(w, BACK_STAGES * nx), *rates = take(w, BACK_STAGES * nq), *jacobian = take(w, run->entries);
    double *y = take(w, n), *base = take(w, n), *pull = take(w, n), *changes = take(w, nq);
    int status = STOPPED, first_stage = 0;
    for (Int taped = run->taped - 1; taped >= 0 && status == STOPPED; taped--) {
        const double *record = run->tape + taped * (3 + 5 * n), begin = record[1], length = record[2];
        if (w->segment != (Int)record[0] && run->jumps[w->segment]) first_stage = 0;
        w->segment = (Int)record[0];
        for (double left = length; left > 0;) {
            const double h = left <= 1.05 * run->step ? left : fmin(run->step, left / 2);
            double error = 0;
            for (int i = first_stage; i < BACK_STAGES && error == 0; i++) {
                /* The first stage is the last step's last, or else a step too short to move λ. */
                const double within = left - BACK_NODES[i] * h, shift = 1 / (h * (i ? BACK_GAMMA : 1e-9));
                interpolate(record + 3, record + 3 + n, n, n, within / length, y);
                call(w, run->jacobian, begin + within, y, extra, jacobian, pull, 0);
                if (!factor_shifted(w, jacobian, shift, 1)) error = INFINITY;
                for (Int k = 0; k < nx; k++) {
                    base[k] = run->y[k];
                    for (int j = 0; j < i; j++) base[k] += h * BACK_A[i][j] * slopes[j * nx + k];
                    pull[k] += shift * base[k];
                }
                solve(w->matrix, w->pivots, n, pull);
                memcpy(extra, pull, n * sizeof(double));
                for (Int k = 0; k < nx; k++) slopes[i * nx + k] = shift * (extra[k] - base[k]);
                call(w, run->rates, begin + within, y, extra, rates + i * nq, 0, 0);
            }
            for (Int k = 0; k < n; k++) {
                pull[k] = 0;
                for (int j = 0; j < BACK_STAGES && k < nx; j++) pull[k] += BACK_ERROR[j] * slopes[j * nx + k] / BACK_GAMMA;
            }
            solve(w->matrix, w->pivots, n, pull); /* filters the estimate for stiff variables */
            for (Int k = 0; k < nx; k++) error = worse(error, fabs(pull[k]) / (fabs(extra[k]) + run->scales[k]));
            for (Int k = 0; k < nq; k++) {
                double change = 0, estimate = 0;
                for (int j = 0; j < BACK_STAGES; j++)
                    change += BACK_A[BACK_STAGES - 1][j] * rates[j * nq + k], estimate += BACK_ERROR[j] * rates[j * nq + k];
                changes[k] = h * change;
                error = worse(error, fabs(h * estimate) / (fabs(changes[k]) + 0.01 * run->variation[k] + run->scales[n + k]));
            }
            error /= run->rtol;
            const double change = fmax(0.1, fmin(10, 0.9 / cbrt(error + 1e-10)));
            run->step = change >= 1 ? fmax(run->step, h * change) : h * change;
            if (error > 1) {
                if (h > 1e-13 * length) continue;
                run->t = run->knots[w->segment] + begin + left, status = FAILED;
                break;
            }
            for (Int k = 0; k < moving; k++) {
                double *moment = moments + 2 * (w->segment * moving + k);
                moment[0] += changes[nq - moving + k];
                for (int j = 0; j < BACK_STAGES; j++)
                    moment[1] += h * BACK_A[BACK_STAGES - 1][j] * rates[j * nq + nq - moving + k] * (begin + left - BACK_NODES[j] * h);
            }
            for (Int k = 0; k < nq; k++) run->y[n + k] += changes[k], run->variation[k] += fabs(changes[k]);
            memcpy(run->y, extra, n * sizeof(double));
            memcpy(slopes, slopes + (BACK_STAGES - 1) * nx, nx * sizeof(double));
            memcpy(rates, rates + (BACK_STAGES - 1) * nq, nq * sizeof(double));
            first_stage = 1, left -= h, run->steps++;
        }
    }
    free(w->memory);
    return status;
}
