// The theoph case in TMB.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_IVECTOR(patient);
  DATA_VECTOR(time);
  DATA_VECTOR(dose);
  DATA_VECTOR(y);
  PARAMETER(logKa);
  PARAMETER(logKe);
  PARAMETER(logV);
  PARAMETER(tau1);
  PARAMETER(tau2);
  PARAMETER(sigma);
  PARAMETER_VECTOR(theta);
  Type logDensity = 0;
  for (int i = 0; i < theta.size(); i++) logDensity += dnorm(theta(i), Type(0), i % 2 ? tau2 : tau1, true);
  for (int i = 0; i < y.size(); i++) {
    Type ka = exp(logKa + theta(2 * patient(i))), ke = exp(logKe + theta(2 * patient(i) + 1));
    Type level = dose(i) * exp(-logV) * ka / (ka - ke) * (exp(-ke * time(i)) - exp(-ka * time(i)));
    logDensity += dnorm(y(i), level, sigma, true);
  }
  return -logDensity;
}
