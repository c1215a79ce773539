"""Believe a match only if the views around it bear it out, and no other place fits as well."""

from stereo_motion.arrays import how_many
from stereo_motion.geometry import se3
from stereo_motion.mapping.map import Map
from stereo_motion.mapping.recognition import SAME_PLACE, Sighting

_FEWEST = 3  # views that must match at one place
_PATIENCE, _REMEMBERED = 3, 8  # views: without a match until a place is dropped; and in all
# To beat a rival, a place must explain this many pixels more than so many times the rival's.
_LEAST_LEAD, _LEAST_RATIO = 60, 4.0

Place = dict[int, Sighting]  # by the number of the view


class Candidates:
    """The `places` where the camera may be, each with its latest sightings."""

    def __init__(self, known: Map) -> None:
        self.places: list[Place] = []
        self._map, self._number = known, 0

    def update(self, sightings: list[Sighting]) -> list[Sighting]:
        """Take a view's sightings. If its place is sure, returns those not returned before."""
        self._number = now = self._number + 1
        self.places = [
            {number: each for number, each in place.items() if now - number < _REMEMBERED}
            for place in self.places
            if now - max(place) <= _PATIENCE
        ]
        for sighting in sightings:
            same = (place for place in self.places if self._agree(place[max(place)], sighting))
            if place := next(same, None):
                place.setdefault(now, sighting)
            else:
                self.places.append({now: sighting})
        for place in self.places:
            rivals = (each for each in self.places if each is not place)
            if now in place and len(place) >= _FEWEST and all(_beats(place, x) for x in rivals):
                sure = [each for number, each in place.items() if each.loop or number == now]
                place.update({number: each._replace(loop=None) for number, each in place.items()})
                return sure
        return []

    def _agree(self, earlier: Sighting, later: Sighting) -> bool:
        """Whether the odometry leads from where one puts the camera to where the other does."""
        known = self._map
        if known.graph.pieces[earlier.keyframe] != known.graph.pieces[later.keyframe]:
            return False
        carried = earlier.pose(known) @ se3.invert(earlier.odometry) @ later.odometry
        gap = se3.invert(carried) @ later.pose(known)
        return bool(known.keyframes[later.keyframe].view.steps(gap) < SAME_PLACE)


def _beats(place: Place, rival: Place) -> bool:
    """Like aisles agree with most of a view alike. Only the pixels on which they differ count."""
    won, lost = 0, 0
    for number in place.keys() & rival.keys():
        ours, theirs = place[number].match, rival[number].match
        won += how_many(ours.agrees & theirs.disagrees)
        lost += how_many(theirs.agrees & ours.disagrees)
    return won > _LEAST_LEAD + _LEAST_RATIO * lost
