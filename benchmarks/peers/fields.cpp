// The sparse reference cases in TMB. u is integrated out, and h holds the other parameters in the case's order.
#include <TMB.hpp>

template <class Type> Type objective_function<Type>::operator()() {
  DATA_STRING(model);
  DATA_VECTOR(y);
  PARAMETER_VECTOR(h);
  PARAMETER_VECTOR(u);

  if (model == "lattice") {
    DATA_SPARSE_MATRIX(laplacian);
    // TMB::normalize finds log|Q| from the model without its data, which is TMB's fastest way.
    DATA_INTEGER(withData);
    vector<Type> noise = h(1) * (vector<Type>(laplacian * u) + h(2) * h(2) * u);
    Type prior = -(noise * noise).sum() / 2;
    return withData ? -prior - dpois(y, vector<Type>(exp(u + h(0))), true).sum() : -prior;
  }

  if (model == "volatility") {
    int n = u.size();
    vector<Type> earlier = h(2) * u.head(n - 1), later = u.tail(n - 1), scales = exp((u + h(0)) / 2);
    Type prior = dnorm(u(0), Type(0), h(1), true) + dnorm(later, earlier, h(1) * sqrt(1 - h(2) * h(2)), true).sum();
    return -prior - dnorm(y, Type(0), scales, true).sum();
  }

  DATA_VECTOR(x);
  DATA_IVECTOR(a);
  DATA_IVECTOR(b);
  int first = a.maxCoeff() + 1, last = h.size() - 1;
  vector<Type> ofA = u.head(first), ofB = u.tail(u.size() - first), eta = h(0) + h(1) * x;
  for (int i = 0; i < y.size(); i++) eta(i) += ofA(a(i)) + ofB(b(i));
  Type prior = dnorm(ofA, Type(0), h(last - 1), true).sum() + dnorm(ofB, Type(0), h(last), true).sum();
  return -prior - (model == "crossedNormal" ? dnorm(y, eta, h(2), true) : dbinom_robust(y, Type(1), eta, true)).sum();
}
