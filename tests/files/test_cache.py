from raytrace.files.cache import Cache


def loads_needed(cache, keys, weights):
    loaded = []
    for key in keys:
        cache.fetch(key, lambda _, key=key: loaded.append(key) or key, weights.get)
    return "".join(loaded)


def test_the_value_used_longest_ago_goes_first():
    weights = {"a": {1: 40}, "b": {2: 40}, "c": {3: 40}}
    assert loads_needed(Cache(100), "abacab", weights) == "abcb"


def test_the_newest_value_stays_whatever_its_size():
    assert loads_needed(Cache(100), "abbba", {"a": {1: 1}, "b": {2: 1000}}) == "aba"


def test_a_value_of_another_type_does_not_displace_it():
    cache = Cache(100)
    stage = cache.fetch("stage", lambda _: [], lambda _: {1: 1000})
    cache.fetch("model", lambda _: (), lambda _: {2: 1000})
    assert cache.fetch("stage", lambda _: [], lambda _: {1: 1000}) is stage


def test_what_values_share_counts_once():
    assert loads_needed(Cache(100), "abab", {"a": {0: 90, 1: 5}, "b": {0: 90, 2: 5}}) == "ab"
