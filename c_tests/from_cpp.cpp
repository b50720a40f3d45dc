// The header works in C++11, and its functions link unmangled.
#include "check.h"
#include <memory>

int main() {
    const std::unique_ptr<zset, decltype(&zset_free)> set(zset_new(), zset_free);
    OK(zset_add(set.get(), TEXT("a"), 2, ZSET_NX | ZSET_INCR, nullptr));
    const zset_query all = zset_by_rank(0, -1, ZSET_REV);
    const zset_visitor add_up = [](void *sum, const char *, size_t, double score) {
        *static_cast<double *>(sum) += score;
        return 0;
    };
    double sum = 0;
    OK(zset_range_visit(set.get(), &all, add_up, &sum));
    CHECK(sum == 2);
}
