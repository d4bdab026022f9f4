/* A host without the compiler. It links two scripts that `pintail build --emit lib` has compiled. */

#include "game.h"
#include "stats.h"

#include "check.h"

/* (roll RULE) throws a loaded die, and has the script's RULE score it. */
static pt_status roll(pt_vm *vm, void *data) {
    int *throws = (int *)data;
    TRY(pt_copy(vm, 0));
    TRY(pt_push_int(vm, 1 + (*throws)++ * 5 % 6));
    return pt_call(vm, 1);
}

static pt_status announce(pt_vm *vm, void *data) {
    const char *news;
    TRY(pt_get_string(vm, 0, &news, NULL));
    *(bool *)data = strcmp(news, "ready") == 0;
    return PT_OK;
}

int main(void) {
    enum { TURNS = 4 };
    int throws = 0;
    bool is_ready = false;
    pt_vm *game = game_new(NULL), *stats = stats_new(NULL);
    MUST(game, pt_define(game, "roll", 1, roll, &throws));
    MUST(game, pt_define(game, "announce", 1, announce, &is_ready));
    MUST(game, pt_run(game));
    MUST(game, pt_pop(game, 1));
    MUST(stats, pt_run(stats));
    CHECK(is_ready);

    /* Host, script, host, script. */
    MUST(game, pt_get_global(game, "play"));
    MUST(game, pt_push_int(game, TURNS));
    MUST(game, pt_call(game, 1));

    /* Engines share nothing, so the history goes over number by number. */
    MUST(stats, pt_get_global(stats, "mean"));
    for (size_t turn = 0; turn < TURNS; turn++) {
        int64_t points;
        MUST(game, pt_get_item(game, 0, turn));
        MUST(game, pt_get_int(game, -1, &points));
        MUST(game, pt_pop(game, 1));
        MUST(stats, pt_push_int(stats, points));
    }
    MUST(stats, pt_make_list(stats, TURNS));
    MUST(stats, pt_call(stats, 1));
    double mean;
    MUST(stats, pt_get_float(stats, -1, &mean));
    CHECK(mean == 6.75);
    CHECK(pops(game, "(4 10 12 1)"));
    MUST(game, pt_get_global(game, "score"));
    CHECK(pops(game, "27"));

    /* Errors keep their positions, though the source is gone. */
    MUST(game, pt_get_global(game, "bonus"));
    MUST(game, pt_push_nil(game));
    CHECK(pt_call(game, 1) == PT_ERROR);
    CHECK(strcmp(pt_last_error(game)->file, "game.dl") == 0 && pt_last_error(game)->line == 7);
    CHECK(pt_eval(game, "(play 1)") == PT_MISUSE);

    MUST(game, pt_free(game));
    MUST(stats, pt_free(stats));
    puts("library-host: ok");
    return 0;
}
