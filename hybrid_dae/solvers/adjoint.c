/* The adjoint equations, integrated backwards under error control along the taped steps:
   M dλ/ds = Jᵀλ + ∂H/∂y with s = -t, where H is the integrand. The method is the L-stable SDIRK of order 4(3) in
   Hairer and Wanner (1996), table IV.6.5. The equations are linear, so each stage is one solve. */
#define BACK_STAGES 5
#define BACK_GAMMA 0.25
static const double BACK_NODES[BACK_STAGES] = {0.25, 0.75, 0.55, 0.5, 1};
static const double BACK_A[BACK_STAGES][BACK_STAGES] = {
    {0.25},
    {0.5, 0.25},
    {17.0 / 50, -1.0 / 25, 0.25},
    {371.0 / 1360, -137.0 / 2720, 15.0 / 544, 0.25},
    {25.0 / 24, -49.0 / 48, 125.0 / 16, -85.0 / 12, 0.25},
};
static const double BACK_ERROR[BACK_STAGES] = {-3.0 / 16, -27.0 / 32, 25.0 / 32, 0, 0.25};
