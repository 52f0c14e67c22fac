/* The smallest eigenvalue of C, as the least C.X over X >= 0 with trace 1. */
#include <krysdp/krysdp.h>
#include <stdio.h>

int main(void) {
  const double a[] = {1, 0, 0, 1};
  const double b = 1;
  const double c[] = {3, 1, 1, 3};
  const double order = 2;
  const krysdp_cones cones = {"s", 1, &order};
  const krysdp_problem problem = {.a = {1, 4, .real = a},
                                  .b = {1, 1, .real = &b},
                                  .c = {4, 1, .real = c},
                                  .cone_fields = 1,
                                  .cones = &cones};
  krysdp_info info;
  const int status = krysdp_solve(&problem, NULL, NULL, &info);
  printf("%s: %.6f\n", krysdp_status_name(status), info.objective);
  return status;
}
