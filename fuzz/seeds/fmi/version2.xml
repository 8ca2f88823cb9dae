<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="M" guid="{2}" numberOfEventIndicators="1">
<ModelExchange modelIdentifier="m" canGetAndSetFMUstate="true"><SourceFiles><File name="m.c"/></SourceFiles></ModelExchange>
<UnitDefinitions><Unit name="degC"><BaseUnit K="1" factor="1" offset="273.15"/></Unit></UnitDefinitions>
<TypeDefinitions><SimpleType name="E"><Enumeration><Item name="a" value="-1"/></Enumeration></SimpleType></TypeDefinitions>
<DefaultExperiment startTime="0" stopTime="1e1" tolerance="1e-6" stepSize="0.1"/>
<ModelVariables>
<ScalarVariable name="x" valueReference="0" causality="output" initial="exact"><Real unit="degC" start="1"/></ScalarVariable>
<ScalarVariable name="der(x)" valueReference="1"><Real derivative="1"/></ScalarVariable>
<ScalarVariable name="s" valueReference="0" causality="parameter" variability="tunable"><String start="a"/></ScalarVariable>
</ModelVariables>
<ModelStructure><Outputs><Unknown index="1" dependencies=""/></Outputs><Derivatives><Unknown index="2" dependencies="1 3"/></Derivatives></ModelStructure>
</fmiModelDescription>
