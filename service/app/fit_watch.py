"""The fit check alone, for a wearer who has a model already."""

import asyncio

from calibration.sitting.fit_check import FitCheck
from drivers.source import Source
from drivers.stream.acquisition import Acquisition
from service.web.server import PageServer
from service.web.views import fit_view

_LOOK_SECONDS = 0.05
_LOOKS_PER_JUDGEMENT = 10


async def watch_fit(source: Source, simulated: bool, page: PageServer) -> None:
    """Show the traces and the contact until cancelled. Raises DriverError if the source cannot be used."""
    acquisition, check, looks = Acquisition(source, lambda: None), FitCheck(), 0
    acquisition.start()
    try:
        while not acquisition.error:
            for chunk in acquisition.take():
                assert acquisition.info
                page.show_samples(acquisition.info, chunk.samples)
                check.feed(acquisition.info, chunk)
            if looks % _LOOKS_PER_JUDGEMENT == 0:
                page.show("fit", fit_view(check.assess(acquisition.status), acquisition, simulated))
            looks += 1
            await asyncio.sleep(_LOOK_SECONDS)
        raise acquisition.error
    finally:
        acquisition.stop()
