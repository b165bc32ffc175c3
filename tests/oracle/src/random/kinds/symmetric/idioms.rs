//! Ways to use ids that keep instances interchangeable.
//!
//! An instance's id is `pid`, of type `id_t`. `NONE` is outside that range, and `ref_t` holds both.
//! `$first` initialises an id to the lowest. The partner is the central process.

use crate::random::kinds::idiom::Idiom;

/// Those that mention `NONE` do not suit scalars.
pub(super) const WITH_IDS: &[Idiom] = &[
    // A lock, as in Fischer's protocol.
    Idiom {
        globals: "ref_t lock = NONE;",
        steps: &[
            "guard lock == NONE",
            "assign lock = pid",
            "guard lock == pid; assign lock = NONE",
        ],
        tests: &["lock == NONE", "lock == $i"],
        ..Idiom::EMPTY
    },
    // Ids in locals.
    Idiom {
        globals: "ref_t posted = NONE;",
        locals: "ref_t saw = NONE;",
        steps: &["assign saw = posted, posted = pid", "guard saw != pid; assign saw = NONE"],
        tests: &["$P.saw == $i", "$P.saw == posted", "$P.saw != NONE"],
        ..Idiom::EMPTY
    },
    Idiom {
        globals: "bool busy[id_t];",
        locals: "ref_t peer = NONE;",
        steps: &[
            "select j : id_t; guard j != pid && !busy[j]; assign peer = j, busy[j] = true",
            "guard peer != NONE; assign busy[peer] = false, peer = NONE",
        ],
        tests: &["busy[$i]", "$P.peer == NONE"],
        ..Idiom::EMPTY
    },
    // A token that starts at one instance.
    Idiom {
        globals: "id_t token$first;",
        steps: &["select j : id_t; guard token == pid && j != pid; assign token = j"],
        tests: &["token == $i", "(token == $i && $P.l1)"],
        ..Idiom::EMPTY
    },
    // Loops that accumulate: a maximum, and a count with a flag.
    Idiom {
        globals: "int[0, 2] height[id_t];\n\
            void measure() { int m = 0; for (i : id_t) { if (height[i] > m) m = height[i]; } n = m; }",
        steps: &[
            "guard height[pid] < 2; assign height[pid]++, measure()",
            "assign height[pid] = 0",
        ],
        tests: &["height[$i] == n"],
        ..Idiom::EMPTY
    },
    Idiom {
        globals: "bool awake[id_t];\n\
            void count_up() { n = 0; b = true;\n\
            for (i : id_t) { b = b && awake[i]; if (awake[i] && n < 2) n = n + 1; } }",
        steps: &["assign awake[pid] = !awake[pid], count_up()"],
        tests: &["awake[$i]"],
        ..Idiom::EMPTY
    },
    // Quantifiers and loops.
    Idiom {
        globals: "bool want[id_t];",
        steps: &[
            "assign want[pid] = true",
            "guard forall (j : id_t) j == pid || !want[j]",
            "assign want[pid] = false",
        ],
        tests: &["want[$i]"],
        ..Idiom::EMPTY
    },
    Idiom {
        globals: "bool vote[id_t];\n\
            int votes() { int c = 0; for (j : id_t) if (vote[j]) c++; return c; }\n\
            void clear() { for (j : id_t) vote[j] = false; }",
        steps: &["assign vote[pid] = true"],
        partner: &["guard votes() >= 2; assign clear(), b = !b"],
        tests: &["vote[$i]", "votes() == 1"],
        ..Idiom::EMPTY
    },
    Idiom {
        globals: "bool up[id_t];\n\
            bool other(id_t me) { for (j : id_t) if (j != me && up[j]) return true; return false; }",
        steps: &[
            "assign up[pid] = !other(pid)",
            "guard (sum (j : id_t) up[j]) == 1; assign b = up[pid]",
        ],
        tests: &["up[$i]"],
        ..Idiom::EMPTY
    },
    // Two dimensions, both of ids or one.
    Idiom {
        globals: "bool knows[id_t][id_t];\n\
            void forget(id_t me) { for (j : id_t) knows[me][j] = false; }",
        steps: &[
            "select j : id_t; guard j != pid && !knows[j][pid]; assign knows[pid][j] = true",
            "assign forget(pid)",
        ],
        tests: &["(exists (j : id_t) knows[$i][j])", "(exists (j : id_t) knows[j][$i])"],
        ..Idiom::EMPTY
    },
    Idiom {
        globals: "bool sides[2][id_t];",
        steps: &[
            "assign sides[b][pid] = true",
            "assign b = sides[0][pid], sides[0][pid] = sides[1][pid] = false",
        ],
        tests: &["sides[1][$i]"],
        ..Idiom::EMPTY
    },
    // An array of ids, indexed by ids, inside structs.
    Idiom {
        globals: "typedef struct { bool linked; ref_t to; } link_t; link_t links[id_t] = $links;",
        steps: &[
            "select j : id_t; guard !links[j].linked; assign links[pid].to = j, links[pid].linked = true",
            "assign links[pid].to = NONE, links[pid].linked = false",
        ],
        tests: &["links[$i].to == $i", "links[$i].linked"],
        ..Idiom::EMPTY
    },
    // A queue.
    Idiom {
        globals: "ref_t queue[2] = {NONE, NONE}; int[0, 2] length; chan go[id_t];\n\
            void push(id_t who) { queue[length++] = who; }\n\
            void pop() { queue[0] = queue[1]; queue[1] = NONE; length--; }",
        steps: &["guard length < 2; assign push(pid)", "sync go[pid]?"],
        partner: &["guard length > 0; sync go[queue[0]]!; assign pop()"],
        tests: &["queue[0] == $i", "length == 2", "queue[0] == queue[1]"],
        ..Idiom::EMPTY
    },
    // Channels, with the central process and between instances.
    Idiom {
        globals: "chan ask[id_t], grant[id_t]; id_t client$first;",
        steps: &["sync ask[pid]!", "sync grant[pid]?"],
        partner: &["select j : id_t; sync ask[j]?; assign client = j", "sync grant[client]!"],
        tests: &["client == $i"],
        ..Idiom::EMPTY
    },
    Idiom {
        globals: "chan call[id_t][id_t];",
        steps: &[
            "select j : id_t; sync call[pid][j]!",
            "select j : id_t; sync call[j][pid]?; assign b = !b",
        ],
        ..Idiom::EMPTY
    },
    Idiom {
        globals: "chan tell; ref_t from = NONE;",
        locals: "ref_t heard = NONE;",
        steps: &["sync tell!; assign from = pid", "sync tell?; assign heard = from, from = NONE"],
        tests: &["$P.heard != NONE"],
        ..Idiom::EMPTY
    },
    // Broadcasts whose receivers commute.
    Idiom {
        globals: "broadcast chan all_but[id_t]; bool woken[id_t];",
        steps: &[
            "sync all_but[pid]!; assign woken[pid] = false",
            "select j : id_t; guard !woken[pid]; sync all_but[j]?; assign woken[pid] = true",
        ],
        tests: &["woken[$i]"],
        ..Idiom::EMPTY
    },
    Idiom {
        globals: "broadcast chan all_count; int[0, 6] present;",
        steps: &["sync all_count?; assign present++"],
        partner: &["sync all_count!; assign present = 0"],
        tests: &["present == 2"],
        ..Idiom::EMPTY
    },
    // Another instance's clock.
    Idiom {
        globals: "clock age[id_t];",
        steps: &["assign age[pid] = 0", "select j : id_t; guard j != pid && age[j] >= «1»"],
        ..Idiom::EMPTY
    },
    // Initial values that differ.
    Idiom {
        globals: "bool credit[id_t] = $uneven;",
        steps: &[
            "select j : id_t; guard credit[pid] && !credit[j]; assign credit[pid] = false, credit[j] = true",
        ],
        tests: &["credit[$i]", "(credit[$i] && $P.l0)"],
        ..Idiom::EMPTY
    },
];

/// For instances with no id. Each has its own `mine`, and they share `pool` and the constant `k`.
pub(super) const ANONYMOUS: &[Idiom] = &[
    Idiom {
        steps: &[
            "guard pool < k; assign pool++, mine = true",
            "guard mine; assign pool = 0, mine = false",
        ],
        tests: &["n == 2"],
        ..Idiom::EMPTY
    },
    Idiom { steps: &["assign mine = b", "assign b = !mine"], ..Idiom::EMPTY },
    Idiom {
        locals: "int[0, 2] copy;",
        steps: &["assign copy = pool", "assign pool = (copy + 1) % 3"],
        tests: &["$P.copy == n"],
        ..Idiom::EMPTY
    },
    Idiom {
        globals: "chan meet;",
        steps: &["sync meet!; assign mine = true", "sync meet?; assign mine = false"],
        ..Idiom::EMPTY
    },
    Idiom {
        globals: "urgent chan now;",
        steps: &["guard !mine; sync now?; assign mine = true"],
        partner: &["guard b; sync now!", "assign b = !b"],
        ..Idiom::EMPTY
    },
    Idiom {
        globals: "broadcast chan all;",
        steps: &["sync all?; assign mine = !mine"],
        partner: &["sync all!"],
        ..Idiom::EMPTY
    },
];
