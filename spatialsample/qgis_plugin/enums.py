"""The QGIS constants that we use, from wherever the running QGIS keeps them.

QGIS 3.36 moved them into the class ``Qgis``.
"""

from qgis import core

if hasattr(core.Qgis, "ProcessingSourceType"):
    NUMBER_TYPE = core.Qgis.ProcessingNumberParameterType
    FOLDER = core.Qgis.ProcessingFileParameterBehavior.Folder
    ADVANCED = core.Qgis.ProcessingParameterFlag.Advanced
    ANY_VECTOR = core.Qgis.ProcessingSourceType.Vector
    SKIP_VALIDITY_CHECKS = core.Qgis.ProcessingFeatureSourceFlag.SkipGeometryValidityChecks
else:
    NUMBER_TYPE = core.QgsProcessingParameterNumber.Type
    FOLDER = core.QgsProcessingParameterFile.Behavior.Folder
    ADVANCED = core.QgsProcessingParameterDefinition.Flag.FlagAdvanced
    ANY_VECTOR = core.QgsProcessing.SourceType.TypeVector
    SKIP_VALIDITY_CHECKS = core.QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
