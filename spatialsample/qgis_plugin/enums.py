"""QGIS 3.36 moved these into ``Qgis``. Their earlier homes serve before that."""

from qgis import core

if hasattr(core.Qgis, "ProcessingSourceType"):
    NUMBER = core.Qgis.ProcessingNumberParameterType
    FOLDER = core.Qgis.ProcessingFileParameterBehavior.Folder
    ADVANCED = core.Qgis.ProcessingParameterFlag.Advanced
    ANY_VECTOR = core.Qgis.ProcessingSourceType.Vector
    UNCHECKED = core.Qgis.ProcessingFeatureSourceFlag.SkipGeometryValidityChecks
else:
    NUMBER = core.QgsProcessingParameterNumber.Type
    FOLDER = core.QgsProcessingParameterFile.Behavior.Folder
    ADVANCED = core.QgsProcessingParameterDefinition.Flag.FlagAdvanced
    ANY_VECTOR = core.QgsProcessing.SourceType.TypeVector
    UNCHECKED = core.QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
