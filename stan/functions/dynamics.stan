// The equations that the pooling programs solve, as total_cover and site_cover.
//
// For other dynamics, a program is copied to a folder with a functions/dynamics.stan of its own:
// the file of those dynamics, followed by functions/runge_kutta.stan.
#include functions/bleaching_ode.stan
