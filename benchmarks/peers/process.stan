// The cases sids, disease and classifier, by Stan's own embedded Laplace approximation.
functions {
  real log_likelihood(vector theta, real level, data vector exposure, data array[] int y, data int is_binary) {
    if (is_binary) {
      return bernoulli_logit_lpmf(y | theta);
    }
    return poisson_log_lpmf(y | theta + level + exposure);
  }

  matrix covariance(data array[] vector x, real alpha, real rho, data int is_matern) {
    if (is_matern) {
      return gp_matern32_cov(x, alpha, rho);
    }
    return add_diag(gp_exp_quad_cov(x, alpha, rho), 1e-8);
  }
}
data {
  int n;
  int d;
  array[n] vector[d] x;
  array[n] int y;
  vector[n] exposure;
  int is_binary;
  int is_matern;
}
parameters {
  real alpha;
  real rho;
  real level;
}
model {
  target += laplace_marginal(log_likelihood, (level, exposure, y, is_binary), 1,
                             covariance, (x, alpha, rho, is_matern));
}
