"""The jobs that make takes. Each is made over the take that was chosen when the job began."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from threading import Event

from PySide6.QtCore import QObject, Slot

from spade_core.basics.errors import SettingsError
from spade_core.basics.units import counted
from spade_core.pipeline.progress import Progress
from spade_core.pipeline.work import Damaged
from spade_core.samples.arrays import Span
from spade_core.settings.file import Setup
from spade_core.settings.methods import METHODS, make_settings
from spade_core.settings.parameters import Settings
from spade_gui.jobs import Tell
from spade_gui.model.session import Activity, Session
from spade_gui.project import edits
from spade_gui.project.project import MOST_TAKES, Project
from spade_gui.project.spans import outside
from spade_gui.project.take import COLOURS, Order, Run, Take


class Repairing(QObject):
    """Its methods raise `SettingsError` where the project has no room for more takes."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self._keep: Callable[[Project, Take], None] = self._add
        session.progressed.connect(self._receive)

    def declip(self, settings: Settings, span: Span | None = None) -> None:
        def keep(project: Project, take: Take) -> None:
            self._add(project, take)
            self._tell_outcome(take)

        self._start(self._orders([settings], span, trial=False), keep)

    def preview(self, settings: Settings, span: Span | None, then: Callable[[], object]) -> None:
        """Call `then` as soon as there is a quick draft to hear, and go on to the real take."""
        (order,) = self._orders([settings], span, trial=True)
        quick = replace(
            order.setup, settings=make_settings(preset="fast", max_rise=settings.max_rise)
        )
        base, drafts = self._session.project, []

        def keep_draft(project: Project, draft: Take) -> None:
            drafts.append(draft.run)
            self._add(project, draft)
            then()

        def keep(project: Project, take: Take) -> None:
            self._session.history.do(edits.improve_take(project, drafts[0], take))
            self._tell_outcome(take)

        self._start(
            [order._replace(setup=quick)], keep_draft, lambda: self._start([order], keep, base=base)
        )

    def compare(self, settings: Sequence[Settings], span: Span | None) -> None:
        finished: list[Run] = []

        def keep(project: Project, take: Take) -> None:
            self._add(project, take, finished)
            finished.append(take.run)

        news = f"Made {counted(len(settings), 'take')} of the passage. Keys 1 to 9 choose one."
        orders = self._orders(settings, span, trial=True)
        self._start(orders, keep, lambda: self._session.announced.emit(news))

    def _orders(self, settings: Sequence[Settings], span: Span | None, trial: bool) -> list[Order]:
        project = self._session.project
        assert project is not None
        if len(project.takes) + len(settings) > MOST_TAKES:
            raise SettingsError(f"A project holds up to {MOST_TAKES} takes. Delete some first.")
        colours = project.free_colours()
        return [
            Order(Setup(one, project.overrides), span, trial, colours[index % COLOURS])
            for index, one in enumerate(settings)
        ]

    def _start(
        self,
        orders: Sequence[Order],
        keep: Callable[[Project, Take], None],
        then: Callable[[], None] = lambda: None,
        base: Project | None = None,
    ) -> None:
        """`keep` gets each take as it is finished, so that it stays if the rest is cancelled."""
        project, marked = base or self._session.project, self._session.levels.marking
        assert project is not None
        document, reference, overrides = project.document, project.reference, project.overrides
        samples = document.recording.samples

        def work(cancel: Event, tell: Tell) -> None:
            is_current = marked.overrides == overrides
            marking = marked if is_current else document.marking(overrides, cancel)
            truth = None if reference is None else reference.sound.samples
            damaged = Damaged.of(document.recording, marking.clipping, truth, cancel)
            for done, order in enumerate(orders):

                def tell_share(progress: Progress, done: int = done) -> None:
                    tell(replace(progress, fraction=(done + progress.fraction) / len(orders)))

                if len(orders) > 1:
                    title = METHODS[order.setup.settings.method].title
                    tell(f"Running {title} ({done + 1} of {len(orders)})")
                run = Run.of(damaged, order, cancel, tell_share)
                score = reference.delta_sdr(samples, run.patch, cancel) if reference else None
                tell(replace(Take.over(project.take, document, run, cancel), delta_sdr=score))

        self._keep = keep
        self._session.begin(Activity.REPAIRING, work, lambda _: then())

    @Slot(object)
    def _receive(self, news: object) -> None:
        if isinstance(news, Take) and self._session.project is not None:
            self._keep(self._session.project, news)

    def _add(self, project: Project, take: Take, beside: list[Run] | None = None) -> None:
        self._session.history.do(edits.add_take(project, take, beside))
        self._session.repaired.emit()

    def _tell_outcome(self, take: Take) -> None:
        session, run = self._session, take.run
        spans = [(one.start, one.stop) for one in session.levels.marking.passages.all]
        reached = [span for span in spans if run.patch.touches(*span)]
        left = sum(not outside(span, session.result.skipped) for span in reached)
        text = f"Repaired {counted(len(reached) - left, 'passage')}"
        if run.order.span and any(outside(span, (run.order.span,)) for span in reached):
            text = "Repaired the selection"
        elif left:
            text += f", and left {left:,} as {'it was' if left == 1 else 'they were'}"
        elif not reached:
            text = "Filled in the missing samples"
        session.announced.emit(f"{text}. {run.report.describe_improvement()}".rstrip())
