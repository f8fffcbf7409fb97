// The motorcycle case's log marginal in quadruple precision, by Newton's method with LU factors of I + WK.
//   g++ -O2 motorcycle.cpp -lquadmath && ./a.out < input
// The input is n, then x, y, alphaMean, rhoMean, alphaScale and rhoScale, and then the 2n values of a mode to start from.
#include <quadmath.h>

#include <cstdio>
#include <utility>
#include <vector>

using Real = __float128;
using Vector = std::vector<Real>;
using Matrix = std::vector<Vector>;

Vector read(int count) {
  Vector values(count);
  for (Real &value : values) {
    double given;
    if (scanf("%lf", &given) != 1) throw "The input is too short.";
    value = given;
  }
  return values;
}

// Replaces b by A⁻¹b, and returns log|A|.
Real solve(Matrix A, Vector &b) {
  int n = b.size();
  Real logDet = 0;
  for (int k = 0; k < n; k++) {
    int pivot = k;
    for (int i = k; i < n; i++)
      if (fabsq(A[i][k]) > fabsq(A[pivot][k])) pivot = i;
    std::swap(A[k], A[pivot]);
    std::swap(b[k], b[pivot]);
    logDet += logq(fabsq(A[k][k]));
    for (int i = k + 1; i < n; i++) {
      Real factor = A[i][k] / A[k][k];
      for (int j = k; j < n; j++) A[i][j] -= factor * A[k][j];
      b[i] -= factor * b[k];
    }
  }
  for (int k = n - 1; k >= 0; k--) {
    for (int j = k + 1; j < n; j++) b[k] -= A[k][j] * b[j];
    b[k] /= A[k][k];
  }
  return logDet;
}

int main() {
  int rows = read(1)[0], n = 2 * rows;
  Vector x = read(rows), y = read(rows), h = read(4), theta = read(n), a(n);
  Matrix K(n, Vector(n)), B = K;
  for (int i = 0; i < n; i++)
    for (int j = i % 2; j < n; j += 2) {
      Real alpha = h[2 * (i % 2)], distance = (x[i / 2] - x[j / 2]) / h[2 * (i % 2) + 1];
      K[i][j] = alpha * alpha * expq(-distance * distance / 2) + (i == j ? 1e-6 : 0);
    }
  for (int iteration = 0; iteration < 6; iteration++) {
    Real value = 0;
    for (int i = 0; i < n; i++) value -= a[i] * theta[i] / 2;
    for (int i = 0; i < n; i += 2) {
      Real r = y[i / 2] - theta[i], w = expq(-2 * theta[i + 1]);
      value -= r * r * w / 2 + theta[i + 1] + logq(2 * M_PIq) / 2;
      Real g[2] = {r * w, r * r * w - 1}, W[2][2] = {{w, 2 * r * w}, {2 * r * w, 2 * r * r * w}};
      for (int k = 0; k < 2; k++) {
        a[i + k] = g[k] + W[k][0] * theta[i] + W[k][1] * theta[i + 1];
        for (int j = 0; j < n; j++) B[i + k][j] = (i + k == j) + W[k][0] * K[i][j] + W[k][1] * K[i + 1][j];
      }
    }
    value -= solve(B, a) / 2;
    if (iteration >= 4) printf("%.12f\n", (double)value);
    for (int i = 0; i < n; i++) {
      theta[i] = 0;
      for (int j = 0; j < n; j++) theta[i] += K[i][j] * a[j];
    }
  }
}
