"""The states that last: how many, when, for how long, and what each looks like."""

import streamlit as st

from app_pages.parts import figures, networks, text
from app_pages.parts.graph_choice import Request
from eegx.explain import graph_sentences as sentences
from eegx.explain.states import MOST_STATES, N_SHUFFLES, States
from eegx.plots import states as charts
from eegx.plots.networks import Signs, limits_of, network

_RECORDINGS_PER_PAGE = 16


def show(request: Request) -> None:
    lead, timeline = st.container(), st.container()
    left, right = st.columns([2, 1])
    with right, st.container(border=True, height="stretch"):
        st.subheader("Look for", anchor=False)
        n_states = st.selectbox(
            "Number of states", range(2, MOST_STATES + 1), None, placeholder="As the gap shows"
        )
        lag = st.number_input(
            "Lag (windows)",
            1,
            help="Each window is compared with the one this many window lengths later. A longer "
            "lag keeps only the states that last longer.",
        )
    with lead:
        states = request.states(lag, n_states)
        text.finding(sentences.state_count(states))
        text.tell(*sentences.what_they_follow("states", states.agreement))
        text.tell(sentences.state_caveat(states), warning=True)
    source = " ".join(filter(None, [request.source, sentences.state_caveat(states)]))
    with left:
        figures.show(
            charts.eigenvalues(states),
            "How many states?",
            "Each point is a pattern of connectivity, at 1 if it never fades (a Koopman "
            "eigenvalue). The first is always near 1; after it, the largest drop ends the count "
            "of states. The dashed line is the most that the second reached in "
            f"{N_SHUFFLES} shuffles of time.",
            source,
        )
    if states.n_states < 2:
        return
    with timeline:
        _timeline(states, request.classes, source)
    left, right = st.columns(2)
    with left:
        figures.show(
            charts.dwell_times(states),
            "Dwell times",
            f"{sentences.dwelling(states)} A recording's ends cut some visits short.",
            source,
        )
    with right:
        figures.show(
            charts.transitions(states),
            "Transitions",
            "How often the EEG switched from each state to each other, within a recording.",
            source,
        )
    _one_state(states, source)


def _timeline(states: States, classes: list[str], source: str) -> None:
    recordings = list(states.visits.recording.unique())
    firsts = range(0, len(recordings), _RECORDINGS_PER_PAGE)
    first = 0
    if len(firsts) > 1:
        first = st.selectbox(
            "Recordings",
            firsts,
            format_func=lambda n: f"{n + 1} to {min(n + _RECORDINGS_PER_PAGE, len(recordings))}",
            width=200,
        )
    figures.show(
        charts.timeline(states, recordings[first : first + _RECORDINGS_PER_PAGE], classes),
        "States over time",
        "The broad strip is the state and the thin one under it the class. The states were found "
        "without the classes.",
        source,
    )


def _one_state(states: States, source: str) -> None:
    windows, measure = states.graphs.windows, states.graphs.edges.title
    st.header("One state up close", anchor=False)
    with st.container(horizontal=True, vertical_alignment="bottom", gap="large"):
        state = (
            st.segmented_control("State", range(1, states.n_states + 1), default=1, required=True)
            - 1
        )
        form = networks.pick_form(windows.positions)
    text.say(sentences.distinction(states, state))
    layout = (windows.ch_names, windows.positions, form)
    left, right = st.columns(2)
    with left:
        figures.show(
            network(states.mean_graphs[state], *layout, measure, limits_of(states.mean_graphs)),
            "Its mean graph",
            networks.reading(form, measure, len(windows.ch_names)) + " States share one scale.",
            f"{source} State {state + 1}.",
        )
    with right:
        signs = Signs.named("Higher in this state", "Lower in this state")
        figures.show(
            network(states.distinctions(state), *layout, "difference (Cohen's d)", None, signs),
            "What sets it apart",
            "Its difference from the other states, in standard deviations. Not a test: the states "
            "were drawn so as to differ.",
            f"{source} State {state + 1}.",
        )
