// Sorted sets made of Boost.MultiIndex and of Abseil, behind C functions for the engine benchmark.
// Both look members up by view, without making a string, and hash with Abseil's function.

#include <absl/container/btree_set.h>
#include <absl/container/flat_hash_map.h>
#include <absl/hash/hash.h>
#include <absl/strings/string_view.h>
#include <boost/multi_index/hashed_index.hpp>
#include <boost/multi_index/identity.hpp>
#include <boost/multi_index/member.hpp>
#include <boost/multi_index/ranked_index.hpp>
#include <boost/multi_index_container.hpp>

#include <cstddef>
#include <functional>
#include <string>
#include <utility>

namespace {

using View = absl::string_view;

struct Entry {
    double score;
    std::string member;
};

// An entry to search for, which owns nothing.
struct Probe {
    double score;
    View member;
};

struct ByScore {
    using is_transparent = void;

    template <class A, class B> bool operator()(const A &a, const B &b) const {
        return a.score < b.score || (a.score == b.score && View(a.member) < View(b.member));
    }
};

namespace mi = boost::multi_index;

// One node for each member, in both indexes.
using ByMember = mi::hashed_unique<mi::member<Entry, std::string, &Entry::member>, absl::Hash<View>, std::equal_to<View>>;
using Boost = mi::multi_index_container<Entry, mi::indexed_by<ByMember, mi::ranked_non_unique<mi::identity<Entry>, ByScore>>>;

// Each container has its own string, so a short member is in the slot itself. That is faster than sharing one.
struct Abseil {
    absl::flat_hash_map<std::string, double> scores;
    absl::btree_set<Entry, ByScore> order;
};

} // namespace

extern "C" {

Boost *boost_new() { return new Boost; }

bool boost_add(Boost *set, const char *bytes, std::size_t len, double score) {
    const auto found = set->find(View(bytes, len));
    if (found == set->end()) {
        return set->emplace(Entry{score, std::string(bytes, len)}).second;
    }
    set->modify(found, [score](Entry &entry) { entry.score = score; });
    return false;
}

double boost_score(const Boost *set, const char *bytes, std::size_t len) { return set->find(View(bytes, len))->score; }

std::size_t boost_rank(const Boost *set, const char *bytes, std::size_t len) {
    return set->get<1>().rank(set->project<1>(set->find(View(bytes, len))));
}

bool boost_remove(Boost *set, const char *bytes, std::size_t len) {
    const auto found = set->find(View(bytes, len));
    if (found == set->end()) {
        return false;
    }
    set->erase(found);
    return true;
}

Abseil *abseil_new() { return new Abseil; }

bool abseil_add(Abseil *set, const char *bytes, std::size_t len, double score) {
    const View member(bytes, len);
    const auto [place, is_new] = set->scores.try_emplace(member, score);
    // The hint makes an append cheap, and costs any other insert one comparison.
    if (is_new) {
        set->order.insert(set->order.end(), Entry{score, std::string(member)});
    } else {
        auto node = set->order.extract(set->order.find(Probe{place->second, member}));
        node.value().score = place->second = score;
        set->order.insert(set->order.end(), std::move(node.value()));
    }
    return is_new;
}

double abseil_score(const Abseil *set, const char *bytes, std::size_t len) {
    return set->scores.find(View(bytes, len))->second;
}

bool abseil_remove(Abseil *set, const char *bytes, std::size_t len) {
    const View member(bytes, len);
    const auto found = set->scores.find(member);
    if (found == set->scores.end()) {
        return false;
    }
    set->order.erase(set->order.find(Probe{found->second, member}));
    set->scores.erase(found);
    return true;
}
}
