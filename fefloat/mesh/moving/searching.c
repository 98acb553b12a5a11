/* The two searches that each step makes for its instruments, in DIM dimensions. */

#include <math.h>
#include <stdint.h>

#define AXES (DIM - 1)
#define NODES (DIM == 2 ? 3 : 6)

/* Pairs of a point and a cell whose bounds hold it, along as many axes as the points have.
   They are sorted by their first. Gives the number of pairs, of which `room` are written. */
int64_t in_bounds(int64_t cells, const int32_t (*corners)[DIM + 1], const double (*vertices)[DIM],
                  int64_t count, int64_t axes, const double points[][axes], double margin,
                  int64_t room, int64_t (*pairs)[2]) {
  int64_t found = 0;
  for (int64_t cell = 0; cell < cells; ++cell) {
    double low[DIM], high[DIM];
    for (int k = 0; k < DIM; ++k) {
      low[k] = high[k] = vertices[corners[cell][0]][k];
      for (int n = 1; n <= DIM; ++n) {
        double x = vertices[corners[cell][n]][k];
        low[k] = fmin(low[k], x), high[k] = fmax(high[k], x);
      }
      low[k] -= margin, high[k] += margin;
    }
    int64_t row = 0;
    for (int64_t end = count; row < end;)
      if (points[(row + end) / 2][0] < low[0]) row = (row + end) / 2 + 1;
      else end = (row + end) / 2;
    for (; row < count && points[row][0] <= high[0]; ++row) {
      int holds = 1;
      for (int k = 1; k < axes; ++k) holds &= low[k] <= points[row][k] & points[row][k] <= high[k];
      if (holds && found++ < room) pairs[found - 1][0] = row, pairs[found - 1][1] = cell;
    }
  }
  return found;
}

/* Add to barycentric coordinates the change that moves a point by `lack`, if each of them but the
   first moves it along one of the `arms`. */
static void step(double arms[AXES][AXES], const double* lack, double* at) {
#if DIM == 2
  at[1] += lack[0] / arms[0][0], at[0] = 1 - at[1];
#else
  double area = arms[0][0] * arms[1][1] - arms[0][1] * arms[1][0];
  at[1] += (lack[0] * arms[1][1] - lack[1] * arms[1][0]) / area;
  at[2] += (lack[1] * arms[0][0] - lack[0] * arms[0][1]) / area;
  at[0] = 1 - at[1] - at[2];
#endif
}

/* Keep them no further than this outside their facet. Gives the least of them before that. */
static double hold(double* at, double beyond) {
  double least = 1, sum = 0;
  for (int n = 0; n < DIM; ++n) least = fmin(least, at[n]), sum += at[n] = fmax(at[n], -beyond);
  for (int n = 0; n < DIM; ++n) at[n] /= sum;
  return least;
}

/* The quadratic shape functions, and their slopes along the barycentric coordinates. */
static void quadratic(const double* at, double* shapes, double slopes[NODES][DIM]) {
  for (int n = 0; n < DIM; ++n) shapes[n] = at[n] * (2 * at[n] - 1), slopes[n][n] = 4 * at[n] - 1;
  for (int n = DIM; n < NODES; ++n) {
    int a = (n + 1) % DIM, b = (n + 2) % DIM;
    shapes[n] = 4 * at[a] * at[b], slopes[n][a] = 4 * at[b], slopes[n][b] = 4 * at[a];
  }
}

/* For each place in plan: the nearest of its candidates among the top's facets, the shape functions
   there, and its least barycentric coordinate. With no `candidates`, the first `most` are tried. */
void on_top(const int64_t (*facets)[NODES], const double (*nodes)[AXES], int64_t count,
            const double (*places)[AXES], int64_t most, const uint32_t* candidates, double beyond,
            int64_t* found, double (*shapes)[NODES], double* least) {
  for (int64_t row = 0; row < count; ++row) {
    double best = 1e300, at[DIM], arms[AXES][AXES], lack[AXES], slopes[NODES][DIM] = {0};
    for (int64_t turn = 0; turn < most; ++turn) {
      int64_t facet = candidates ? candidates[row * most + turn] : turn;
      double tried[DIM] = {0}, miss = 0;
      for (int k = 0; k < AXES; ++k) {
        double first = nodes[facets[facet][0]][k];
        lack[k] = places[row][k] - first;
        for (int n = 0; n < AXES; ++n) arms[n][k] = nodes[facets[facet][n + 1]][k] - first;
      }
      step(arms, lack, tried), hold(tried, 0);
      for (int k = 0; k < AXES; ++k) {
        for (int n = 0; n < AXES; ++n) lack[k] -= tried[n + 1] * arms[n][k];
        miss += lack[k] * lack[k];
      }
      if (turn && !(miss < best)) continue;
      best = miss, found[row] = facet;
      for (int n = 0; n < DIM; ++n) at[n] = tried[n];
    }
    for (int round = 0; round < 2; ++round) { /* An edge at a curved hull is curved in plan. */
      quadratic(at, shapes[row], slopes);
      for (int k = 0; k < AXES; ++k) {
        lack[k] = places[row][k];
        for (int n = 0; n < AXES; ++n) arms[n][k] = 0;
        for (int node = 0; node < NODES; ++node) {
          double x = nodes[facets[found[row]][node]][k];
          lack[k] -= shapes[row][node] * x;
          for (int n = 0; n < AXES; ++n) arms[n][k] += (slopes[node][n + 1] - slopes[node][0]) * x;
        }
      }
      step(arms, lack, at), least[row] = hold(at, beyond);
    }
    quadratic(at, shapes[row], slopes);
  }
}
