"""Whether each case meets its requirements. The window, the commands and the report all ask here."""

from ionodesk.study.conclusion.answer import conclude, conclusion_so_far, model_finding
from ionodesk.study.conclusion.verdicts import Conclusion

__all__ = ["Conclusion", "conclude", "conclusion_so_far", "model_finding"]
