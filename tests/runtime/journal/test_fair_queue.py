from lasalle_runtime.journal.fair_queue import ROUND_SECONDS, FairQueue
from lasalle_runtime.turns import SERVICE, TURN_SECONDS


def filled(*jobs):
    """A job is its sender's letter and a number. "s" is the service."""
    queue = FairQueue()
    for job in jobs:
        queue.add(SERVICE if job[0] == "s" else job[0], job)
    return queue


def served(queue, costly=""):
    jobs = []
    while (job := queue.first(queue.arrivals)) is not None:
        jobs.append(job)
        queue.charge(TURN_SECONDS if job[0] in costly else 0, finished=True)
    return " ".join(jobs)


def test_short_jobs_are_served_in_the_order_of_their_arrival():
    assert served(filled("a1", "b1", "a2", "s1", "b2", "a3")) == "a1 b1 a2 s1 b2 a3"


def test_a_firm_that_has_had_a_turn_lets_the_others_go_first():
    assert served(filled("a1", "a2", "a3", "b1", "b2"), costly="a") == "a1 b1 b2 a2 a3"
    assert served(filled("a1", "a2", "a3", "b1", "b2"), costly="ab") == "a1 b1 a2 b2 a3"


def test_no_firm_overtakes_the_service():
    assert served(filled("s1", "s2", "s3", "a1"), costly="s") == "s1 s2 s3 a1"


def test_an_unfinished_job_goes_on_after_the_others_and_before_its_senders_next():
    queue = filled("a1", "a2")
    assert queue.first(2) == "a1"
    queue.add("b", "b1")
    queue.charge(0, finished=False)
    assert queue.first(2) is None
    assert served(queue) == "b1 a1 a2"


def test_a_firm_that_has_had_a_turn_is_not_kept_waiting_by_an_endless_flow_of_short_jobs():
    queue = filled("a1", "b0")
    queue.first(2)
    queue.charge(TURN_SECONDS, finished=False)
    passed = 0
    while queue.first(queue.arrivals) != "a1" and passed < 1000:
        passed += 1
        queue.add("bc"[passed % 2], "short")
        queue.charge(ROUND_SECONDS / 8, finished=True)
    assert 8 <= passed <= 10


def test_the_end_of_a_round_leaves_short_jobs_in_the_order_of_their_arrival():
    queue = filled("a1", "b1")
    queue.first(2)
    queue.charge(ROUND_SECONDS, finished=True)
    for job in ("c1", "b2", "d1"):
        queue.add(job[0], job)
    assert served(queue) == "b1 c1 b2 d1"
