"""REE's island systems."""

from typing import NamedTuple

from tasks.ingest.parsing.units import key


class Island(NamedTuple):
    system: str
    code: str

    @property
    def timezone(self) -> str:
        return "Atlantic/Canary" if self.system == "Canarias" else "Europe/Madrid"

    @property
    def curves(self) -> tuple[str, ...]:
        """Newest first: the codes changed in 2025 and in 2022."""
        return (f"{self.code}AU", f"{self.code}5M", self.code)


ISLANDS = {
    "El Hierro": Island("Canarias", "EL_HIERRO"),
    "Fuerteventura": Island("Canarias", "FUERTEVE"),
    "Gran Canaria": Island("Canarias", "GCANARIA"),
    "La Gomera": Island("Canarias", "LA_GOMERA"),
    "La Palma": Island("Canarias", "LA_PALMA"),
    "Lanzarote": Island("Canarias", "LANZAROT"),
    "Lanzarote-Fuerteventura": Island("Canarias", "LZ_FV"),
    "Tenerife": Island("Canarias", "TENERIFE"),
    "Formentera": Island("Baleares", "FORMENTERA"),
    "Ibiza": Island("Baleares", "IBIZA"),
    "Mallorca": Island("Baleares", "MALLORCA"),
    "Menorca": Island("Baleares", "MENORCA"),
    "Ceuta": Island("Peninsula", "CEUTA"),
    "Melilla": Island("Peninsula", "MELILLA"),
}


def find(name: str) -> Island | None:
    return next((island for known, island in ISLANDS.items() if key(known) == key(name)), None)
