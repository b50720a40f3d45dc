/* Positions and searches. The expected scores and distances are those that Redis gives. */
#include "check.h"

static const zset_position palermo = {13.361389, 38.115556}, catania = {15.087269, 37.502669};
static const zset_position west = {12.758489, 38.788135}, east = {17.241510, 38.788135}, off_the_map = {0, 86};
static zset *set;
static zset_list *list;

static int finds(const zset_area *area, size_t limit, uint32_t flags, const char *letters) {
    return zset_geo_search(set, area, limit, flags, list) == ZSET_OK && has_letters(list, letters);
}

static void add(const char *letter, zset_position position) {
    double score;
    OK(zset_geo_score(position, &score));
    OK(zset_add(set, letter, 1, score, 0, NULL));
}

static void positions_scores_and_distances(void) {
    double score, metres;
    zset_position one, other;
    CHECK(zset_geo_score(palermo, &score) == ZSET_OK && score == 3479099956230698);
    CHECK(zset_geo_position(score, &one) == ZSET_OK && one.longitude == 13.361389338970184);
    CHECK(one.latitude == 38.1155563954963);
    OK(zset_geo_position(3479447370796909, &other));
    CHECK(zset_geo_distance(one, other, &metres) == ZSET_OK && fabs(metres - 166274.1516) < 1e-4);

    score = metres = 7;
    CHECK(zset_geo_score(off_the_map, &score) == ZSET_ERR_INVALID && score == 7);
    CHECK(zset_geo_distance(palermo, off_the_map, &metres) == ZSET_ERR_INVALID && metres == 7);
    CHECK(zset_geo_position(-1, &one) == ZSET_ERR_INVALID && zset_geo_position(NAN, &one) == ZSET_ERR_INVALID);
    OK(zset_geo_score(palermo, NULL));
}

static void searches(void) {
    const zset_area circle = {.shape = ZSET_AREA_CIRCLE, .center = {15, 37}, .radius = 200000};
    const zset_area box = {.shape = ZSET_AREA_BOX, .center = {15, 37}, .width = 400000, .height = 400000};
    const zset_position corners[] = {{12, 39}, {14, 39}, {13.5, 37}};
    const zset_area triangle = {.shape = ZSET_AREA_POLYGON, .corners = corners, .corner_count = LENGTH(corners)};
    CHECK(finds(&circle, SIZE_MAX, 0, "cp") && zset_list_entries(list)[1].score == 3479099956230698);
    CHECK(finds(&circle, 1, ZSET_GEO_DISTANCES, "c") && fabs(zset_list_entries(list)->score - 56441.2579) < 1e-4);
    CHECK(finds(&circle, 1, ZSET_GEO_ANY, "p") && finds(&circle, 0, 0, ""));
    CHECK(finds(&box, SIZE_MAX, 0, "cpew") && finds(&box, 3, ZSET_REV, "wep"));
    CHECK(finds(&triangle, SIZE_MAX, 0, "pw"));
}

static void bad_searches(void) {
    const zset_position corners[] = {{12, 39}, {14, 39}, {13.5, 91}};
    const zset_area good = {.shape = ZSET_AREA_CIRCLE, .center = {15, 37}, .radius = INFINITY};
    const zset_area bad[] = {
        {.shape = 0},
        {.shape = ZSET_AREA_CIRCLE, .radius = -1},
        {.shape = ZSET_AREA_CIRCLE, .center = {181, 0}},
        {.shape = ZSET_AREA_BOX, .width = NAN},
        {.shape = ZSET_AREA_POLYGON, .corners = corners, .corner_count = 2},
        {.shape = ZSET_AREA_POLYGON, .corners = corners, .corner_count = 3},
    };
    for (size_t i = 0; i < LENGTH(bad); i++) {
        CHECK(finds(&good, 1, 0, "c"));
        CHECK(zset_geo_search(set, &bad[i], 9, 0, list) == ZSET_ERR_INVALID && has_letters(list, ""));
    }
    const zset_area no_corners = {.shape = ZSET_AREA_POLYGON, .corner_count = 3};
    CHECK(zset_geo_search(set, &no_corners, 9, 0, list) == ZSET_ERR_NULL);
    CHECK(zset_geo_search(NULL, &good, 9, 0, list) == ZSET_ERR_NULL);
    CHECK(zset_geo_search(set, NULL, 9, 0, list) == ZSET_ERR_NULL);
    CHECK(zset_geo_search(set, &good, 9, 0, NULL) == ZSET_ERR_NULL);
    CHECK(zset_geo_search(set, &good, 9, ZSET_NX, list) == ZSET_ERR_UNKNOWN_FLAGS);

    zset *typed;
    OK(zset_new_typed("int", NULL, &typed));
    CHECK(zset_geo_search(typed, &good, 9, 0, list) == ZSET_ERR_SCORE_TYPE);
    zset_free(typed);
}

int main(int argc, char **argv) {
    CHECK(argc == 2);
    const zset_options options = options_for(argv[1]);
    OK(zset_new_with(&options, &set));
    list = zset_list_new();
    add("p", palermo), add("c", catania), add("w", west), add("e", east);
    positions_scores_and_distances();
    searches();
    bad_searches();
    zset_list_free(list);
    zset_free(set);
    return 0;
}
